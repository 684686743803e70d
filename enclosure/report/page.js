"use strict";
// Draws the figures that the page holds as JSON, and works the controls of the 3-D view.

const TYPES = {
  i1: Int8Array, u1: Uint8Array, i2: Int16Array, u2: Uint16Array,
  i4: Int32Array, u4: Uint32Array, f4: Float32Array, f8: Float64Array,
};
// The buttons are listed, because Plotly's own choice has one that uploads the figure.
const BUTTONS = {
  chart: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  view: [["toImage", "tableRotation", "pan3d", "zoom3d", "resetCameraLastSave3d"]],
};
const element = (id) => document.getElementById(id);
const content = JSON.parse(element("content").textContent);

function decoded(array) {
  if (array.bdata === undefined) return array;
  const text = atob(array.bdata);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new TYPES[array.dtype](bytes.buffer);
}

function draw(id, figure, buttons) {
  const config = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  config.plotGlPixelRatio = Math.min(Math.max(window.devicePixelRatio, 1.5), 4); // less to draw than the default, 2
  return Plotly.newPlot(element(id), figure.data, figure.layout, config);
}

// Plotly draws both sides of every triangle. With only their fronts drawn, an enclosure is open from
// every direction while it turns, and the pointer always meets the side of a sheet that is seen.
function drawFrontsOnly() {
  const gl = WebGLRenderingContext.prototype;
  const { drawArrays, useProgram } = gl;
  const meshes = new WeakMap();
  gl.useProgram = function (program) {
    if (program && !meshes.has(program)) {
      const has = (name) => this.getAttribLocation(program, name) >= 0;
      meshes.set(program, has("position") && ((has("normal") && has("uv")) || has("id")));
    }
    this.drawingMesh = meshes.get(program);
    useProgram.call(this, program);
  };
  gl.drawArrays = function (...given) {
    if (!this.drawingMesh) return drawArrays.apply(this, given);
    this.enable(this.CULL_FACE);
    this.frontFace(this.CW); // Plotly hands over the corners in reverse
    drawArrays.apply(this, given);
    this.frontFace(this.CCW);
    this.disable(this.CULL_FACE);
  };
}

class View {
  constructor({ figure, layers, colourings, views }) {
    Object.assign(this, { figure, colourings, views });
    this.layers = layers.map((layer, index) => {
      const [x, y, z, i, j, k] = [..."xyzijk"].map((key) => decoded(figure.data[index][key]));
      return { side: decoded(layer.side), row: decoded(layer.row), points: [x, y, z], i, j, k };
    });
    this.edgeSide = decoded(content.view.edgeSide);
    this.edgePoints = [..."xyz"].map((key) => decoded(figure.data.at(-1)[key]));
    this.plot = element("view");
  }

  async start() {
    drawFrontsOnly();
    if (element("cutaway")) this.figure.data[2].visible = !element("cutaway").checked;
    await draw("view", this.figure, BUTTONS.view);
    const on = (id, act) => element(id)?.addEventListener("change", () => this.busy(act));
    on("colour", () => this.paint());
    on("source", () => { element("colour").value = "view"; return this.paint(); });
    on("cutaway", () => Plotly.restyle(this.plot, { visible: !element("cutaway").checked }, [2]));
    for (const id of ["section", "across", "surfaces-shown"]) on(id, () => this.hide());
  }

  async busy(act) {
    document.body.dataset.state = "drawing";
    await act();
    document.body.dataset.state = "ready";
  }

  paint() {
    const key = element("colour").value;
    const { values, look } = key === "view" ? this.views[element("source").value] : this.colourings[key];
    const byZone = decoded(values);
    const byTriangle = Float32Array.from(this.layers[0].row, (row) => byZone[row]);
    const changes = { ...look, intensity: byTriangle, customdata: byTriangle };
    const wrapped = Object.entries(changes).map(([name, value]) => [name, [value]]);
    return Plotly.restyle(this.plot, Object.fromEntries(wrapped), [0]);
  }

  // A hidden triangle shrinks to a point, so that all else that is listed by triangle stays as it is.
  hide() {
    const off = document.querySelectorAll("#surfaces-shown input:not(:checked)");
    const hidden = new Set([...off].map((box) => Number(box.value)));
    const [sign, name] = element("across")?.value ?? "+x";
    const [low, high] = this.figure.layout.scene[`${name}axis`].range;
    const axis = "xyz".indexOf(name);
    const depth = Number(element("section")?.value ?? 0) * (high - low);
    const isCut = (place) => (sign === "+" ? high - place : place - low) < depth;
    const shrunk = (key) => this.layers.map((layer) => {
      const { side, i, j, k } = layer;
      const along = layer.points[axis];
      const isGone = (t) => hidden.has(side[t]) || isCut((along[i[t]] + along[j[t]] + along[k[t]]) / 3);
      return Int32Array.from(layer[key], (corner, t) => (isGone(t) ? i[t] : corner));
    });
    const along = this.edgePoints[axis];
    const isGone = (e) => hidden.has(this.edgeSide[e]) || isCut((along[3 * e] + along[3 * e + 1]) / 2);
    const x = this.edgePoints[0].map((value, corner) => (isGone(Math.floor(corner / 3)) ? NaN : value));
    const same = this.layers.map(() => undefined);
    return Plotly.restyle(this.plot, { j: [...shrunk("j"), undefined], k: [...shrunk("k"), undefined], x: [...same, x] });
  }
}

async function main() {
  if (content.view) await new View(content.view).start();
  for (const [id, figure] of Object.entries(content.figures)) await draw(id, figure, BUTTONS.chart);
  document.body.dataset.state = "ready";
}

main();
