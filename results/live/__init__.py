"""The live 3D view of a report: its data and controls in Python, and its drawing in JavaScript, on three.js."""
