// Unpacks the frames that src/view/page.rs packs.

/**
 * @typedef {object} PackedFrame
 * @property {number} number
 * @property {number} stride
 * @property {number} unit
 * @property {number} vertices
 * @property {number} triangles
 * @property {string} data
 */

/** @typedef {{ positions: Float32Array, normals: Float32Array, triangles: Uint32Array }} Mesh */

/**
 * @param {PackedFrame} frame
 * @returns {Promise<Mesh>}
 */
export async function unpack(frame) {
  const bytes = await inflate(frame.data);
  let offset = 0;
  /** @param {number} count */
  const triples = (count) => {
    const values = new Uint32Array(3 * count);
    for (let index = 0; index < values.length; index++) {
      let zigzag = 0;
      for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
        byte = bytes[offset++];
        zigzag |= (byte & 0x7f) << shift;
      }
      values[index] = (index < 3 ? 0 : values[index - 3]) + ((zigzag >>> 1) ^ -(zigzag & 1));
    }
    return values;
  };
  const positions = new Float32Array(triples(frame.vertices)).map((steps) => steps * frame.unit);
  const triangles = triples(frame.triangles);
  return { positions, triangles, normals: blur(vertexNormals(positions, triangles), triangles) };
}

/**
 * Pairs of vertices, for the three sides of each triangle.
 * @param {Uint32Array} triangles
 */
export function sides(triangles) {
  const lines = new Uint32Array(2 * triangles.length);
  for (let corner = 0; corner < triangles.length; corner++) {
    lines[2 * corner] = triangles[corner];
    lines[2 * corner + 1] = triangles[nextCorner(corner)];
  }
  return lines;
}

/** @param {string} base64 */
async function inflate(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/**
 * Sums the triangles' normals by area; the shader normalises.
 * @param {Float32Array} positions
 * @param {Uint32Array} triangles
 */
function vertexNormals(positions, triangles) {
  const normals = new Float32Array(positions.length);
  for (let first = 0; first < triangles.length; first += 3) {
    const a = 3 * triangles[first];
    const b = 3 * triangles[first + 1];
    const c = 3 * triangles[first + 2];
    for (let axis = 0; axis < 3; axis++) {
      const j = (axis + 1) % 3;
      const k = (axis + 2) % 3;
      const normal =
        (positions[b + j] - positions[a + j]) * (positions[c + k] - positions[a + k]) -
        (positions[b + k] - positions[a + k]) * (positions[c + j] - positions[a + j]);
      normals[a + axis] += normal;
      normals[b + axis] += normal;
      normals[c + axis] += normal;
    }
  }
  return normals;
}

/**
 * Adds each vertex's neighbours to its normal, which hides the slivers that tetrahedra leave.
 * @param {Float32Array} normals
 * @param {Uint32Array} triangles
 */
function blur(normals, triangles) {
  const blurred = normals.slice();
  for (let corner = 0; corner < triangles.length; corner++) {
    const [here, next] = [3 * triangles[corner], 3 * triangles[nextCorner(corner)]];
    for (let axis = 0; axis < 3; axis++) blurred[here + axis] += normals[next + axis];
  }
  return blurred;
}

/** @param {number} corner */
function nextCorner(corner) {
  return corner % 3 === 2 ? corner - 2 : corner + 1;
}
