// The triangles and lines of a body, whole and cut. Nothing here draws.
// A corner of a triangle lies between two points of the model, `a` and `b`, and takes its value from theirs.

const TURN_STEPS = 72; // of a revolved body; the cut moves in the same steps
const SHARP = Math.cos((50 * Math.PI) / 180); // facets that meet at a greater angle have an edge between them
const SLAB_DEPTH = 0.1; // of a plane body, as a fraction of its size
// With a tetrahedron's points sorted from below the plane to above, by how many are below: the edges that are crossed.
const CROSSED = { 1: [0, 1, 0, 2, 0, 3], 2: [0, 2, 0, 3, 1, 3, 0, 2, 1, 3, 1, 2], 3: [0, 3, 1, 3, 2, 3] };

const minus = (p, q) => [p[0] - q[0], p[1] - q[1], p[2] - q[2]];
const dot = (p, q) => p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
const cross = (p, q) => [p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]];
const mix = (p, q, w) => [p[0] + w * (q[0] - p[0]), p[1] + w * (q[1] - p[1]), p[2] + w * (q[2] - p[2])];
const normalised = (p) => mix([0, 0, 0], p, 1 / (Math.hypot(...p) || 1));

/** The rows of integers that `packed` in payload.py wrote. */
async function unpack({ rows, data }) {
  const text = atob(data);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const total = bytes.length / 4;
  const result = [];
  for (let row = 0, at = 0; row < rows; row++) {
    const values = new Int32Array(total / rows);
    for (let i = 0, sum = 0; i < values.length; i++, at++) {
      const zigzag = bytes[at] | (bytes[at + total] << 8) | (bytes[at + 2 * total] << 16) | (bytes[at + 3 * total] << 24);
      sum += (zigzag >>> 1) ^ -(zigzag & 1);
      values[i] = sum + (row ? result[row - 1][i] : 0);
    }
    result.push(values);
  }
  return result;
}

/** The triangles and lines of one part. */
class Piece {
  position = [];
  normal = [];
  a = [];
  b = [];
  weight = [];
  label = []; // which set of boundaries a corner's triangle lies on
  edges = [];

  corner(position, normal, label, a, b = a, weight = 0) {
    this.position.push(position[0], position[1], position[2]);
    this.normal.push(normal[0], normal[1], normal[2]);
    this.label.push(label);
    this.a.push(a);
    this.b.push(b);
    this.weight.push(weight);
  }
}

/** A model in coordinates that are centred on it, and in which it is about 1 across. */
class Body {
  static async read(data) {
    const body = new (data.kind === "solid" ? Solid : data.kind === "sheet" ? Sheet : Swept)();
    const names = ["points", "cells", "cellParts", "facets", "facetParts", "facetLabels"];
    const [[points], cells, [cellParts], facets, [facetParts], [facetLabels]] = await Promise.all(
      names.map((name) => unpack(data[name])),
    );
    const count = points.length / 3;
    const along = (i, axis) => points[axis * count + i] / data.resolution;
    body.points = Array.from({ length: count }, (_, i) => [along(i, 0), along(i, 1), along(i, 2)]);
    return Object.assign(body, { data, cells, cellParts, facets, facetParts, facetLabels });
  }

  newPieces() {
    return this.data.parts.map(() => new Piece());
  }

  facet(index) {
    return this.facets.map((column) => column[index]);
  }

  /** Triangles that are shaded smoothly, but for sharp edges, which get a line, as do those between boundaries. */
  shaded(triangles, parts, labels) {
    const pieces = this.newPieces();
    const around = this.points.map(() => []);
    const normals = triangles.map((corners, index) => {
      corners.forEach((point) => around[point].push(index));
      const [p, q, r] = corners.map((point) => this.points[point]);
      return normalised(cross(minus(q, p), minus(r, p)));
    });
    const alike = (one, other) => (this.data.kind === "sheet" ? Math.abs : Number)(dot(normals[one], normals[other])) > SHARP;
    triangles.forEach((corners, index) => {
      const piece = pieces[parts[index]];
      corners.forEach((point, k) => {
        const sum = [0, 0, 0];
        for (const other of around[point]) {
          if (dot(normals[index], normals[other]) > SHARP) normals[other].forEach((value, axis) => (sum[axis] += value));
        }
        piece.corner(this.points[point], normalised(sum), labels[index], point);
        const next = corners[(k + 1) % 3];
        const across = around[point].find((other) => other !== index && triangles[other].includes(next));
        const parted = !this.data.quantities.length && labels[across] !== labels[index];
        if (across === undefined || (across > index && (parted || !alike(index, across)))) {
          piece.edges.push(...this.points[point], ...this.points[next]);
        }
      });
    });
    return pieces;
  }
}

/** Tetrahedra. A cut is { axis, position, side }, and removes what lies on that side. */
class Solid extends Body {
  skin() {
    return this.shaded(Array.from(this.facetParts, (_, index) => this.facet(index)), this.facetParts, this.facetLabels);
  }

  removes(point, cut) {
    return cut.side * (point[cut.axis] - cut.position) > 0;
  }

  section(cut) {
    const pieces = this.newPieces();
    const heights = Float64Array.from(this.points, (point) => point[cut.axis] - cut.position);
    const above = Uint8Array.from(heights, (height) => height > 0);
    const normal = [0, 1, 2].map((axis) => (axis === cut.axis ? cut.side : 0));
    const weight = (a, b) => heights[a] / (heights[a] - heights[b]);
    const crossing = (a, b) => mix(this.points[a], this.points[b], weight(a, b));
    const [first, second, third, fourth] = this.cells;
    for (let cell = 0; cell < first.length; cell++) {
      const crossed = CROSSED[4 - above[first[cell]] - above[second[cell]] - above[third[cell]] - above[fourth[cell]]];
      if (!crossed) continue;
      const sorted = this.cells.map((column) => column[cell]).sort((a, b) => above[a] - above[b]);
      for (let k = 0; k < crossed.length; k += 2) {
        const [a, b] = [sorted[crossed[k]], sorted[crossed[k + 1]]];
        pieces[this.cellParts[cell]].corner(crossing(a, b), normal, 0, a, b, weight(a, b));
      }
    }
    this.facetParts.forEach((part, index) => {
      for (let k = 0; k < 3; k++) {
        const [a, b] = [this.facets[k][index], this.facets[(k + 1) % 3][index]];
        if (above[a] !== above[b]) pieces[part].edges.push(...crossing(a, b));
      }
    });
    return pieces;
  }
}

/** Triangles in space, which are cut as a solid is, and have no inside. */
class Sheet extends Solid {
  skin() {
    const triangles = Array.from(this.cellParts, (_, cell) => this.cells.map((column) => column[cell]));
    return this.shaded(triangles, this.cellParts, this.cellParts.map(() => 0));
  }

  section() {
    return this.newPieces();
  }
}

/** Plane triangles, revolved about y or drawn out into a slab. A cut is { angle }, and removes the wedge up to it. */
class Swept extends Body {
  get revolved() {
    return this.data.kind === "revolved";
  }

  /** A point or a direction of the plane, at an angle or a depth. */
  placed([x, y], station, isDirection = false) {
    return this.revolved ? [x * Math.cos(station), y, x * Math.sin(station)] : [x, y, isDirection ? 0 : -station];
  }

  removes([x, , z], cut) {
    return this.revolved && Math.PI - Math.atan2(z, -x) < cut.angle;
  }

  skin() {
    const pieces = this.newPieces();
    const turn = Array.from({ length: TURN_STEPS + 1 }, (_, step) => (2 * Math.PI * step) / TURN_STEPS);
    const stations = this.revolved ? turn : [0, SLAB_DEPTH];
    const earlier = new Map();
    this.facetParts.forEach((part, index) => {
      const [a, b] = this.facet(index);
      const [p, q, piece, label] = [this.points[a], this.points[b], pieces[part], this.facetLabels[index]];
      if (this.revolved && p[0] <= 0 && q[0] <= 0) return;
      const normal = normalised([q[1] - p[1], p[0] - q[0], 0]);
      const order = this.revolved ? [[a, 0], [b, 0], [b, 1], [a, 0], [b, 1], [a, 1]] : [[a, 0], [b, 1], [b, 0], [a, 0], [a, 1], [b, 1]];
      for (let step = 0; step < stations.length - 1; step++) {
        for (const [point, next] of order) {
          const station = stations[step + next];
          piece.corner(this.placed(this.points[point], station), this.placed(normal, station, true), label, point);
        }
      }
      for (const point of [a, b]) {
        const other = earlier.get(point);
        earlier.set(point, { normal, label });
        if (!other || (dot(normal, other.normal) > SHARP && (this.data.quantities.length || other.label === label))) continue;
        const ring = stations.map((station) => this.placed(this.points[point], station));
        ring.slice(1).forEach((end, step) => piece.edges.push(...ring[step], ...end));
      }
    });
    return pieces;
  }

  section(cut) {
    const pieces = this.newPieces();
    for (const station of this.revolved ? [0, cut.angle] : [0, SLAB_DEPTH]) {
      const normal = this.revolved ? [-Math.sin(station), 0, Math.cos(station)] : [0, 0, 1];
      this.cellParts.forEach((part, cell) => {
        for (const column of this.cells) pieces[part].corner(this.placed(this.points[column[cell]], station), normal, 0, column[cell]);
      });
      this.facetParts.forEach((part, index) => {
        const [p, q] = this.facet(index).map((point) => this.points[point]);
        if (!this.revolved || p[0] > 0 || q[0] > 0) pieces[part].edges.push(...this.placed(p, station), ...this.placed(q, station));
      });
    }
    return pieces;
  }
}
