// Starts each live view of the page, and ties its controls to its stage. Names only ever become text, never markup.

const PLAY_SECONDS = 6;
const CLICK_PIXELS = 4; // a pointer that moves further is turning the view
const PLAIN_GREY = [0.85, 0.85, 0.85];

class View {
  constructor(figure, stage, fields) {
    Object.assign(this, { figure, stage, fields, data: stage.data, pointer: null });
    this.bindCut();
    this.bindParts();
    this.bindPointer();
    if (fields.length) this.bindField();
    else this.bindMesh();
    this.control("reset").addEventListener("click", () => stage.look(this.eye()));
    stage.look(this.eye());
  }

  control(name) {
    return this.figure.querySelector(`[data-control="${name}"]`);
  }

  /** Calls the action now, and whenever one of these controls changes. */
  follow(names, action) {
    for (const name of names) this.control(name)?.addEventListener("input", action);
    action();
  }

  eye() {
    return this.data.eyes[this.control("axis")?.value ?? 0] ?? this.data.eyes[0];
  }

  length(coordinate, axis) {
    const { centre, size, length } = this.data;
    return ((centre[axis] + size * coordinate) / length.factor).toFixed(length.decimals).replace(/^-(?=[0.]*$)/, "");
  }

  bindCut() {
    const [slider, axes, said] = ["cut", "axis", "cut-text"].map((name) => this.control(name));
    const move = () => {
      const [axis, value] = [Number(axes?.value), Number(slider?.value)];
      let cut = null;
      if (slider && !axes && value > 0) cut = { angle: (value * Math.PI) / 180 };
      if (axis < 3) cut = { axis, position: (value - 0.5) * this.data.extent[axis] * (1 - 1e-4) + 1e-7, side: Math.sign(this.eye()[axis]) };
      if (axes) slider.disabled = !cut;
      if (said) said.textContent = !cut ? "" : axes ? `${this.length(cut.position, axis)} ${this.data.length.symbol}` : `${value}°`;
      this.stage.setCut(cut);
      this.stage.showCells(this.control("cells")?.checked);
      this.read();
    };
    axes?.addEventListener("input", () => {
      slider.value = this.data.cuts[axes.value] ?? 0.5;
      this.stage.look(this.eye());
    });
    this.follow(["cut", "axis", "cells"], move);
  }

  bindParts() {
    this.boxes = [...this.figure.querySelectorAll(".parts input")];
    this.boxes.forEach((box, part) => box.addEventListener("input", () => this.stage.showPart(part, box.checked)));
    this.control("all")?.addEventListener("click", () => this.boxes.forEach((_, part) => this.showPart(part, true)));
  }

  showPart(part, shown) {
    this.boxes[part].checked = shown;
    this.stage.showPart(part, shown);
  }

  bindPointer() {
    const canvas = this.stage.canvas;
    const at = (event) => [event.offsetX, event.offsetY];
    let pressed = null;
    const point = (place) => {
      this.pointer = place;
      this.reading ||= requestAnimationFrame(() => this.read());
    };
    canvas.addEventListener("pointermove", (event) => point(event.buttons ? null : at(event)));
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
    canvas.addEventListener("pointerdown", (event) => (pressed = at(event)));
    canvas.addEventListener("pointerup", (event) => {
      if (!pressed || Math.hypot(event.offsetX - pressed[0], event.offsetY - pressed[1]) > CLICK_PIXELS) return;
      point(at(event));
      this.onClick?.(this.stage.pick(...at(event)));
    });
    canvas.addEventListener("dblclick", (event) => {
      const found = this.stage.pick(...at(event));
      if (found && this.boxes.length) this.showPart(found.part, false);
    });
  }

  /** Says what lies under the pointer. */
  read() {
    this.reading = 0;
    const box = this.control("reading");
    const found = this.pointer && this.stage.pick(...this.pointer);
    box.hidden = !found;
    if (!found) return;
    const [x, y, z] = found.position;
    const place = { revolved: [Math.hypot(x, z), y], plane: [x, y] }[this.data.kind] ?? found.position;
    const [value, names, where] = box.children;
    const boundaries = this.data.labels[found.label];
    const isLiquid = found.part >= this.data.parts.length - this.data.liquids;
    const shown = this.quantity;
    if (!shown) value.textContent = boundaries[0] ?? "";
    else if (isLiquid && shown !== this.data.quantities[0]) value.textContent = "";
    else value.textContent = `${(shown.low + found.value * (shown.high - shown.low)).toFixed(shown.decimals)} ${shown.symbol}`;
    names.textContent = [this.data.parts[found.part], ...boundaries.slice(shown ? 0 : 1, 4)].join(" · ");
    where.textContent = `(${place.map((each, axis) => this.length(each, axis)).join(", ")}) ${this.data.length.symbol}`;
  }

  bindField() {
    const [slider, play] = [this.control("time"), this.control("play")];
    const show = () => {
      const [which, frame] = [Number(this.control("quantity")?.value ?? 0), Number(slider?.value ?? 0)];
      const quantity = (this.quantity = this.data.quantities[which]);
      const scale = (this.control("fit")?.checked && quantity.scales[frame + 1]) || quantity.scales[0];
      const values = new Float32Array(this.fields[which][frame]).map((level) => level / quantity.levels);
      this.stage.setField(values, quantity.colours, scale);
      this.drawBar(quantity, scale);
      if (slider) this.control("time-text").textContent = this.data.timeTexts[frame];
      this.read();
    };
    // The view opens in the colours of its last moment. Once time moves, all moments share one scale, unless the reader objects.
    let isFitChosen = false;
    const shareScale = () => isFitChosen || (this.control("fit").checked = false);
    slider?.addEventListener("input", shareScale);
    this.follow(["time", "quantity", "fit"], show);
    if (!slider) return;
    this.control("fit").addEventListener("input", () => (isFitChosen = true));
    const times = this.data.times;
    const rate = (times.at(-1) - times[0]) / (1000 * PLAY_SECONDS);
    let timer = 0;
    const stop = () => {
      cancelAnimationFrame(timer);
      [timer, play.textContent] = [0, "Play"];
    };
    slider.addEventListener("input", stop);
    play.addEventListener("click", () => {
      if (timer) return stop();
      const [began, from] = [performance.now(), times[Number(slider.value) % (times.length - 1)]];
      const advance = () => {
        const frame = times.findLastIndex((time) => time <= from + rate * (performance.now() - began));
        if (frame !== Number(slider.value)) {
          slider.value = frame;
          show();
        }
        timer = requestAnimationFrame(advance);
        if (frame === times.length - 1) stop();
      };
      play.textContent = "Pause";
      shareScale();
      advance();
    });
  }

  drawBar(quantity, scale) {
    const [title, bar] = this.control("bar").children;
    title.textContent = quantity.title;
    bar.style.background = `linear-gradient(to right, ${quantity.colours.join(",")})`;
    const ticks = scale.ticks.map(([at, text]) => {
      const tick = Object.assign(document.createElement("span"), { textContent: text });
      tick.style.left = `${100 * at}%`;
      return tick;
    });
    bar.replaceChildren(...ticks);
  }

  /** A mesh has no field. Its colours tell regions or boundaries apart, and a click chooses a boundary. */
  bindMesh() {
    const { labels, boundaries, tints } = this.data;
    const colours = tints.map(rgb);
    const ofLabel = labels.map((names) => (names.length ? colours[boundaries.indexOf(names[0]) % colours.length] : PLAIN_GREY));
    const byPart = (part) => colours[part % colours.length];
    this.follow(["colouring"], () => this.stage.setTint(this.control("colouring").value === "regions" ? byPart : (_, label) => ofLabel[label]));
    const list = this.control("boundary");
    const choose = () => {
      const name = boundaries[list.value];
      this.stage.highlight((label) => labels[label].includes(name));
      this.control("chosen").textContent = name === undefined ? "" : this.data.descriptions[list.value];
    };
    this.follow(["boundary"], choose);
    this.onClick = (found) => {
      list.value = found ? boundaries.indexOf(labels[found.label][0]) : -1;
      choose();
    };
  }
}

/** Where WebGL or a modern browser is missing, the still picture stays. */
async function start(figure) {
  const canvas = figure.querySelector("canvas");
  const context = window.DecompressionStream && canvas.getContext("webgl2", { antialias: true, alpha: false, preserveDrawingBuffer: true });
  if (!context) return;
  const data = JSON.parse(figure.querySelector("script").textContent);
  const [body, ...fields] = await Promise.all([Body.read(data), ...data.quantities.map((each) => unpack(each.values))]);
  new View(figure, new Stage(canvas, context, body), fields);
  figure.classList.add("ready");
}

document.querySelectorAll(".live").forEach(start);
