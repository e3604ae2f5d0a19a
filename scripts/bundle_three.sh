#!/usr/bin/env bash
# Rebuilds results/live/three.min.js: the parts of three.js that the live view uses, with its licence. Needs npm.
# Its makers publish it on npm only, and as modules, which a page that opens from a file cannot import.
set -euo pipefail
THREE=0.188.0 ESBUILD=0.28.2
target=$(cd "$(dirname "$0")/.." && pwd)/results/live/three.min.js
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
npm install --silent --prefix . "three@$THREE" "esbuild@$ESBUILD"
cat > entry.js <<'END'
export { BufferAttribute, BufferGeometry, DataTexture, DoubleSide, FrontSide, Group, LinearFilter, Mesh,
  OrthographicCamera, Raycaster, Scene, ShaderMaterial, Vector2, Vector3, WebGLRenderer } from "three";
export { OrbitControls } from "three/addons/controls/OrbitControls.js";
END
{
  printf '/*! three.js %s, bundled by scripts/bundle_three.sh\n\n%s\n*/\n' "$THREE" "$(cat node_modules/three/LICENSE)"
  npx esbuild entry.js --bundle --minify --format=iife --global-name=THREE --legal-comments=none --log-level=error
} > "$target"
