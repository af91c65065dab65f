// Draws a mesh in its box, and lets the user turn and zoom it.

import { sides } from "./mesh.js";

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
uniform vec3 extent;
uniform mat3 rotation;
uniform vec2 scale;
uniform float pointSize;
out vec3 facing;
out float depth;
void main() {
  // The box fits in the unit ball, four units from the eye.
  vec3 place = rotation * (2.0 * position - extent) / length(extent);
  facing = rotation * normal / max(length(normal), 1e-20);
  depth = -place.z;
  gl_Position = vec4(3.9 * scale * place.xy, 1.5 * depth, 4.0 + depth);
  gl_PointSize = pointSize;
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 facing;
in float depth;
uniform bool isBox;
out vec4 colour;
void main() {
  vec3 normal = facing / max(length(facing), 1e-6) * (gl_FrontFacing ? 1.0 : -1.0);
  vec3 light = normalize(vec3(-0.4, 0.6, 0.7));
  float shine = pow(max(dot(normal, normalize(light + vec3(0.0, 0.0, 1.0))), 0.0), 40.0);
  vec3 tint = mix(vec3(1.0, 0.68, 0.28), vec3(0.22, 0.45, 0.8), smoothstep(-0.45, 0.65, depth));
  vec3 lit = tint * (0.35 + 0.7 * max(dot(normal, light), 0.0)) + 0.3 * shine;
  colour = vec4(isBox ? vec3(0.42, 0.48, 0.58) - 0.2 * depth : lit, 1.0);
}`;

const HOME = { yaw: -0.55, pitch: 0.4, zoom: 1 };

/** @type {Record<string, [number, number, number]>} Turns to the right and down, and a zoom. */
const KEY_MOVES = {
  ArrowLeft: [-0.1, 0, 1],
  ArrowRight: [0.1, 0, 1],
  ArrowUp: [0, -0.1, 1],
  ArrowDown: [0, 0.1, 1],
  "+": [0, 0, 1.15],
  "=": [0, 0, 1.15],
  "-": [0, 0, 1 / 1.15],
};

export class Scene {
  #camera = { ...HOME };
  #mode = "surface";
  /** @type {import("./mesh.js").Mesh | undefined} */
  #mesh;
  #drawIsDue = false;
  #canvas;
  #gl;
  #program;
  #box;
  #surface;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number[]} extent
   */
  constructor(canvas, extent) {
    // A kept buffer lets the browser's "save image" work.
    const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
    if (!gl) throw new Error("This browser cannot draw the strings: it has no WebGL 2.");
    this.#canvas = canvas;
    this.#gl = gl;
    this.#program = linkProgram(gl);
    gl.useProgram(this.#program);
    gl.uniform3fv(this.#uniform("extent"), extent);
    gl.enable(gl.DEPTH_TEST);
    this.#surface = new Shape(gl);
    this.#box = new Shape(gl);
    const corners = [0, 1, 2, 3, 4, 5, 6, 7];
    const points = new Float32Array(corners.flatMap((corner) => extent.map((side, axis) => side * ((corner >> axis) & 1))));
    const edges = corners.flatMap((corner) => [1, 2, 4].flatMap((bit) => (corner & bit ? [] : [corner, corner | bit])));
    this.#box.fill(points, points, new Uint32Array(edges));
    this.#listen();
  }

  /** @param {import("./mesh.js").Mesh} mesh */
  setMesh(mesh) {
    this.#mesh = mesh;
    this.setMode(this.#mode);
  }

  /** @param {string} mode "surface", "wireframe" or "vertices" */
  setMode(mode) {
    this.#mode = mode;
    if (!this.#mesh) return;
    const { positions, normals, triangles } = this.#mesh;
    this.#surface.fill(positions, normals, mode === "wireframe" ? sides(triangles) : triangles);
    this.#requestDraw();
  }

  #listen() {
    const canvas = this.#canvas;
    /** @type {Map<number, PointerEvent>} */
    const pointers = new Map();
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    });
    canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("pointermove", (event) => {
      const before = pointers.get(event.pointerId);
      if (!before) return;
      const other = [...pointers.values()].find((pointer) => pointer !== before);
      pointers.set(event.pointerId, event);
      if (other) {
        const [now, then] = [event, before].map(({ x, y }) => Math.hypot(x - other.x, y - other.y) + 1);
        this.#move(0, 0, now / then);
      } else {
        this.#move((event.x - before.x) / 150, (event.y - before.y) / 150, 1);
      }
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.#move(0, 0, Math.exp(-event.deltaY / (event.deltaMode ? 20 : 600)));
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => {
      if (!(event.key in KEY_MOVES) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.#move(...KEY_MOVES[event.key]);
    });
    canvas.addEventListener("dblclick", () => {
      this.#camera = { ...HOME };
      this.#requestDraw();
    });
    new ResizeObserver(() => this.#requestDraw()).observe(canvas);
  }

  /**
   * @param {number} right
   * @param {number} down
   * @param {number} zoom
   */
  #move(right, down, zoom) {
    const camera = this.#camera;
    camera.yaw += right;
    camera.pitch = Math.min(Math.max(camera.pitch + down, -Math.PI / 2), Math.PI / 2);
    camera.zoom = Math.min(Math.max(camera.zoom * zoom, 0.2), 50);
    this.#requestDraw();
  }

  #requestDraw() {
    if (this.#drawIsDue) return;
    this.#drawIsDue = true;
    requestAnimationFrame(() => {
      this.#drawIsDue = false;
      this.#draw();
    });
  }

  #draw() {
    const [gl, canvas, { yaw, pitch, zoom }] = [this.#gl, this.#canvas, this.#camera];
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clearColor(14 / 255, 18 / 255, 25 / 255, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);

    // The columns are where x, y and z point on the screen; z is up.
    const [cy, sy, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
    const rotation = [cy, sy * sp, -sy * cp, -sy, cy * sp, -cy * cp, 0, cp, sp];
    const fit = zoom * Math.min(width, height);
    gl.uniformMatrix3fv(this.#uniform("rotation"), false, rotation);
    gl.uniform2f(this.#uniform("scale"), fit / width, fit / height);
    gl.uniform1f(this.#uniform("pointSize"), 1.5 * devicePixelRatio);

    gl.uniform1i(this.#uniform("isBox"), 1);
    this.#box.draw(gl.LINES);
    gl.uniform1i(this.#uniform("isBox"), 0);
    this.#surface.draw({ wireframe: gl.LINES, vertices: gl.POINTS }[this.#mode] ?? gl.TRIANGLES);
  }

  /** @param {string} name */
  #uniform(name) {
    return this.#gl.getUniformLocation(this.#program, name);
  }
}

/** Vertices and indices on the GPU. */
class Shape {
  #gl;
  #array;
  #buffers;
  #vertices = 0;
  #indices = 0;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#array = gl.createVertexArray();
    this.#buffers = [gl.createBuffer(), gl.createBuffer(), gl.createBuffer()];
  }

  /**
   * @param {Float32Array} positions
   * @param {Float32Array} normals
   * @param {Uint32Array} indices
   */
  fill(positions, normals, indices) {
    const gl = this.#gl;
    gl.bindVertexArray(this.#array);
    for (const [location, values] of [positions, normals].entries()) {
      gl.bindBuffer(gl.ARRAY_BUFFER, this.#buffers[location]);
      gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, 3, gl.FLOAT, false, 0, 0);
    }
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, this.#buffers[2]);
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, indices, gl.STATIC_DRAW);
    this.#vertices = positions.length / 3;
    this.#indices = indices.length;
  }

  /** @param {number} primitive */
  draw(primitive) {
    const gl = this.#gl;
    if (this.#indices === 0) return;
    gl.bindVertexArray(this.#array);
    if (primitive === gl.POINTS) gl.drawArrays(primitive, 0, this.#vertices);
    else gl.drawElements(primitive, this.#indices, gl.UNSIGNED_INT, 0);
  }
}

/** @param {WebGL2RenderingContext} gl */
function linkProgram(gl) {
  const program = gl.createProgram();
  for (const [index, source] of [VERTEX_SHADER, FRAGMENT_SHADER].entries()) {
    const shader = gl.createShader(index === 0 ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER);
    if (!shader) break;
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    throw new Error(`This browser cannot draw the strings: ${gl.getProgramInfoLog(program)}`);
  }
  return program;
}
