// A body on a canvas: its colours, its cut, the camera, and what lies under the pointer.

const VERTEX_SHADER = `
  attribute float value;
  attribute vec3 tint;
  uniform vec2 halfLine;
  uniform bool isLine;
  centroid varying float shown;
  varying vec3 place, facing, own;
  void main() {
    shown = value; own = tint; place = position; facing = normalMatrix * normal;
    gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
    if (isLine) gl_Position.xy += halfLine * vec2(-facing.y, facing.x) / max(length(facing.xy), 1e-12);
  }`;
// The colour is looked up at each pixel, and not blended between corners, so that it is always one of the bar's.
const FRAGMENT_SHADER = `
  uniform sampler2D palette;
  uniform vec4 knots, fractions, plane, fixedColour;
  uniform float wedge, shading;
  uniform bool isCut, hasField;
  centroid varying float shown;
  varying vec3 place, facing, own;
  void main() {
    if (!isCut && (dot(plane.xyz, place) > plane.w || 3.14159265 - atan(place.z, -place.x) < wedge)) discard;
    float at = 0.0;
    for (int k = 0; k < 3; k++) {
      at += (fractions[k + 1] - fractions[k]) * clamp((shown - knots[k]) / max(knots[k + 1] - knots[k], 1e-9), 0.0, 1.0);
    }
    vec4 colour = fixedColour.a > 0.0 ? fixedColour : vec4(hasField ? texture2D(palette, vec2(at, 0.5)).rgb : own, 1.0);
    if (shading > 0.0) {
      vec3 towards = normalize(facing.z < 0.0 ? -facing : facing);
      float lit = max(dot(towards, vec3(-0.35, 0.55, 0.76)), 0.0);
      colour.rgb = mix(colour.rgb, colour.rgb * (0.55 + 0.45 * lit) + 0.16 * pow(lit, 12.0) + 0.07 * lit, shading);
    }
    gl_FragColor = colour;
  }`;
const INK = [0.08, 0.09, 0.14];
const SELECTED = [1, 0.1, 0.55, 0.85];
const CUT_SHADING = 0.25; // little, so that a cut's colours can be read off the bar
const LINE_PIXELS = 1;
const MARGIN = 1.12;

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);
const floats = (values, size) => new THREE.BufferAttribute(new Float32Array(values), size);

class Stage {
  constructor(canvas, context, body) {
    Object.assign(this, { canvas, body, data: body.data, cut: null, values: null, tint: () => [1, 1, 1] });
    this.renderer = new THREE.WebGLRenderer({ canvas, context, antialias: true });
    this.renderer.setClearColor(0xf3f5f8);
    this.scene = new THREE.Scene();
    this.parts = this.data.parts.map(() => new THREE.Group());
    this.scene.add(...this.parts);
    const shared = { palette: null, knots: [0, 1, 1, 1], fractions: [0, 1, 1, 1], plane: [0, 0, 0, 1], wedge: -1, halfLine: [0, 0], hasField: false };
    this.uniforms = Object.fromEntries(Object.entries(shared).map(([name, value]) => [name, { value }]));
    this.materials = new Map();
    this.skin = this.add(body.skin(), false);
    this.section = [];
    this.marks = [];
    this.camera = new THREE.OrthographicCamera(-1, 1, 1, -1, 1, 7);
    this.camera.up.set(...this.data.up);
    this.controls = new THREE.OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => this.redraw());
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  /** `colour` is red, green, blue and opacity, or nothing for the colours of the field or of the parts. */
  material(isCut, shading, colour = [0, 0, 0, 0], { isLine = false, ...options } = {}) {
    const key = JSON.stringify([isCut, shading, colour, isLine, options]);
    if (!this.materials.has(key)) {
      const own = { isLine: { value: isLine }, isCut: { value: isCut }, shading: { value: shading }, fixedColour: { value: colour } };
      const shaders = { vertexShader: VERTEX_SHADER, fragmentShader: FRAGMENT_SHADER, uniforms: { ...this.uniforms, ...own } };
      const side = isCut || isLine || this.data.kind === "sheet" ? THREE.DoubleSide : THREE.FrontSide;
      // Faces lie a little back, so that lines show on them.
      const depth = { polygonOffset: !isLine, polygonOffsetFactor: 1, polygonOffsetUnits: 1, transparent: colour[3] > 0 };
      this.materials.set(key, new THREE.ShaderMaterial({ ...shaders, ...depth, side, forceSinglePass: true, ...options }));
    }
    return this.materials.get(key);
  }

  add(pieces, isCut) {
    return pieces.flatMap((piece, part) => {
      if (!piece.a.length) return [];
      const isLiquid = part >= this.data.parts.length - this.data.liquids;
      const geometry = new THREE.BufferGeometry();
      geometry.setAttribute("position", floats(piece.position, 3)).setAttribute("normal", floats(piece.normal, 3));
      geometry.setAttribute("value", floats(piece.a.length, 1)).setAttribute("tint", floats(3 * piece.a.length, 3));
      const material = isLiquid
        ? this.material(isCut, CUT_SHADING, [...rgb(this.data.liquidColour), this.data.liquidOpacity], { polygonOffsetUnits: 40 })
        : this.material(isCut, isCut ? CUT_SHADING : 1);
      const faces = new THREE.Mesh(geometry, material);
      faces.userData = { piece, part, isCut };
      if (!isLiquid) faces.add(this.lines(piece.edges, isCut, 0.5));
      this.parts[part].add(faces);
      return [faces];
    });
  }

  /** Segments as strips that face the viewer, since some drivers give true lines the wrong depth. */
  lines(ends, isCut, opacity) {
    const [position, sideways] = [new Float32Array(3 * ends.length), new Float32Array(3 * ends.length)];
    for (let start = 0, at = 0; start < ends.length; start += 6) {
      for (const [end, side] of [[0, 1], [0, -1], [3, 1], [3, 1], [0, -1], [3, -1]]) {
        for (let axis = 0; axis < 3; axis++, at++) {
          position[at] = ends[start + end + axis];
          sideways[at] = side * (ends[start + 3 + axis] - ends[start + axis]);
        }
      }
    }
    const geometry = new THREE.BufferGeometry().setAttribute("position", floats(position, 3)).setAttribute("normal", floats(sideways, 3));
    return new THREE.Mesh(geometry, this.material(isCut, 0, [...INK, opacity], { isLine: true }));
  }

  drop(objects) {
    for (const object of objects) object.removeFromParent().traverse((each) => each.geometry.dispose());
  }

  /** Null leaves the body whole. */
  setCut(cut) {
    this.cut = cut;
    const planar = cut && cut.axis !== undefined;
    this.uniforms.plane.value = planar ? [0, 1, 2, 3].map((k) => cut.side * (k === 3 ? cut.position : k === cut.axis)) : [0, 0, 0, 1];
    this.uniforms.wedge.value = cut?.angle ?? -1;
    this.drop(this.section);
    this.section = cut || this.data.kind === "plane" ? this.add(this.body.section(cut), true) : [];
    this.paint(this.section);
  }

  /** `values` are the points', and `scale.knots` are in the same measure. */
  setField(values, colours, scale) {
    const bytes = Uint8Array.from(colours.flatMap((hex) => [...rgb(hex).map((value) => 255 * value), 255]));
    const padded = (list) => [0, 1, 2, 3].map((k) => list[Math.min(k, list.length - 1)]);
    this.uniforms.palette.value?.dispose();
    const texture = new THREE.DataTexture(bytes, colours.length, 1);
    this.uniforms.palette.value = Object.assign(texture, { magFilter: THREE.LinearFilter, minFilter: THREE.LinearFilter, needsUpdate: true });
    this.uniforms.knots.value = padded(scale.knots);
    this.uniforms.fractions.value = padded(scale.fractions);
    this.uniforms.hasField.value = true;
    this.values = values;
    this.paint([...this.skin, ...this.section]);
  }

  /** For a body with no field: `tint` gives the colour of a part's number and a label. */
  setTint(tint) {
    this.tint = tint;
    this.paint([...this.skin, ...this.section]);
  }

  paint(meshes) {
    const values = this.values;
    for (const { geometry, userData } of meshes) {
      const { a, b, weight, label } = userData.piece;
      const attribute = geometry.attributes[values ? "value" : "tint"];
      for (let i = 0; i < a.length; i++) {
        if (values) attribute.array[i] = values[a[i]] + weight[i] * (values[b[i]] - values[a[i]]);
        else attribute.array.set(this.tint(userData.part, label[i]), 3 * i);
      }
      attribute.needsUpdate = true;
    }
    this.redraw();
  }

  /** The edges of the cells, on the skin of a solid and on the section of a plane body. */
  showCells(shown) {
    this.drop(this.cellLines ?? []);
    this.cellLines = (shown ? (this.body instanceof Swept ? this.section : this.skin) : []).map((faces) => {
      const { position, a } = faces.userData.piece;
      const corner = (i) => position.slice(3 * i, 3 * i + 3);
      const ends = a.flatMap((_, i) => [...corner(i), ...corner(i % 3 === 2 ? i - 2 : i + 1)]);
      const lines = this.lines(ends, faces.userData.isCut, 0.2);
      faces.add(lines);
      return lines;
    });
    this.redraw();
  }

  /** Marks the triangles whose label passes the test, also where other parts hide them. */
  highlight(isChosen) {
    this.drop(this.marks);
    this.marks = this.skin.flatMap(({ userData: { piece } }) => {
      const position = piece.position.filter((_, i) => isChosen(piece.label[Math.floor(i / 3)]));
      if (!position.length) return [];
      const geometry = new THREE.BufferGeometry().setAttribute("position", floats(position, 3));
      const inView = this.material(false, 0, SELECTED, { polygonOffsetUnits: -2 });
      const hidden = this.material(true, 0, [...SELECTED.slice(0, 3), 0.25], { depthTest: false });
      return [new THREE.Mesh(geometry, inView), new THREE.Mesh(geometry, hidden)];
    });
    this.marks.forEach((mark) => this.scene.add(mark));
    this.redraw();
  }

  showPart(part, shown) {
    this.parts[part].visible = shown;
    this.redraw();
  }

  /** What is seen at a place on the canvas, in CSS pixels: its part, label, value and position; or null. */
  pick(x, y) {
    const caster = new THREE.Raycaster();
    const { clientWidth, clientHeight } = this.canvas;
    this.camera.updateMatrixWorld();
    caster.setFromCamera(new THREE.Vector2((2 * x) / clientWidth - 1, 1 - (2 * y) / clientHeight), this.camera);
    const meshes = [...this.skin, ...this.section].filter((mesh) => mesh.parent.visible);
    const isSeen = ({ object, point }) => object.userData.isCut || !this.cut || !this.body.removes(point.toArray(), this.cut);
    const hit = caster.intersectObjects(meshes, false).find(isSeen);
    if (!hit) return null;
    const [{ piece, part }, values, { a, b, c }] = [hit.object.userData, hit.object.geometry.attributes.value.array, hit.face];
    const value = dot(hit.barycoord.toArray(), [values[a], values[b], values[c]]);
    return { part, label: piece.label[a], value, position: hit.point.toArray() };
  }

  /** From this direction, with the whole body in view. */
  look(eye) {
    this.camera.position.set(...eye).setLength(4);
    this.camera.zoom = 1;
    this.controls.target.set(0, 0, 0);
    this.controls.update();
    this.camera.updateMatrixWorld();
    const axes = [0, 1].map((column) => new THREE.Vector3().setFromMatrixColumn(this.camera.matrixWorld, column).toArray());
    this.reach = axes.map((axis) => {
      const around = this.data.kind === "revolved" ? Math.hypot(axis[0], axis[2]) : 0;
      const far = (p) => (around ? around * p[0] + Math.abs(axis[1] * p[1]) : Math.abs(dot(axis, p)));
      return MARGIN * this.body.points.reduce((most, point) => Math.max(most, far(point)), 1e-3);
    });
    this.resize();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height || !this.reach) return;
    const top = Math.max(this.reach[1], (this.reach[0] * height) / width);
    Object.assign(this.camera, { top, bottom: -top, right: (top * width) / height, left: (-top * width) / height });
    this.uniforms.halfLine.value = [LINE_PIXELS / width, LINE_PIXELS / height];
    this.camera.updateProjectionMatrix();
    this.renderer.setDrawingBufferSize(width, height, Math.min(devicePixelRatio, 2));
    this.redraw();
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.renderer.render(this.scene, this.camera);
    });
  }
}
