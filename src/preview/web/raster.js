// Shaded triangles with a depth buffer. It needs no graphics card, which a shop's computer may lack.

/** @import {Camera} from "./camera.js" */

/** Where the light comes from: to the right, up, and toward the viewer. */
const LIGHT = [-0.35, 0.5, 0.79];
const AMBIENT = 0.42;

export class Raster {
  /** @param {Camera} camera @param {number} width @param {number} height @param {number} grain The size of a pixel. */
  constructor(camera, width, height, grain) {
    this.camera = camera;
    this.grain = grain;
    this.image = new ImageData(Math.ceil(width / grain) || 1, Math.ceil(height / grain) || 1);
    this.nearest = new Float32Array(this.image.width * this.image.height).fill(-Infinity);
  }

  /** Points as pixels, each with its nearness. @param {ArrayLike<number>} points @returns {Float32Array} */
  project(points) {
    const { camera, grain } = this, { toward } = camera;
    const seen = new Float32Array(points.length);
    for (let index = 0; 3 * index < points.length; index++) {
      const near = points[3 * index] * toward[0] + points[3 * index + 1] * toward[1] + points[3 * index + 2] * toward[2];
      seen[3 * index] = camera.x(points, index) / grain;
      seen[3 * index + 1] = camera.y(points, index) / grain;
      seen[3 * index + 2] = (near * camera.scale) / grain;
    }
    return seen;
  }

  /**
   * @param {Float32Array} seen @param {number} a @param {number} b @param {number} c @param {number} d The corners, in turn.
   * @param {number[]} colour @returns {void}
   */
  quad(seen, a, b, c, d, colour) {
    this.triangle(seen, 3 * a, 3 * b, 3 * c, colour);
    this.triangle(seen, 3 * a, 3 * c, 3 * d, colour);
  }

  /** @param {Float32Array} seen @param {number} a @param {number} b @param {number} c @param {number[]} colour @returns {void} */
  triangle(seen, a, b, c, colour) {
    const { image: { data, width, height }, nearest } = this;
    const x = seen[a], y = seen[a + 1], z = seen[a + 2];
    const ux = seen[b] - x, uy = seen[b + 1] - y, uz = seen[b + 2] - z;
    const vx = seen[c] - x, vy = seen[c + 1] - y, vz = seen[c + 2] - z;
    const left = Math.max(0, Math.ceil(x + Math.min(0, ux, vx))), right = Math.min(width - 1, x + Math.max(0, ux, vx));
    const top = Math.max(0, Math.ceil(y + Math.min(0, uy, vy))), bottom = Math.min(height - 1, y + Math.max(0, uy, vy));
    const area = ux * vy - uy * vx;
    if (left > right || top > bottom || area === 0) return;
    const slopeX = (uz * vy - uy * vz) / area, slopeY = (ux * vz - uz * vx) / area;
    const facing = (-slopeX * LIGHT[0] + slopeY * LIGHT[1] + LIGHT[2]) / Math.sqrt(slopeX * slopeX + slopeY * slopeY + 1);
    const light = AMBIENT + (1 - AMBIENT) * Math.max(0, facing);
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const s = ((column - x) * vy - (row - y) * vx) / area, t = ((row - y) * ux - (column - x) * uy) / area;
        const near = z + s * uz + t * vz, pixel = row * width + column;
        if (s < -1e-4 || t < -1e-4 || s + t > 1.0001 || near <= nearest[pixel]) continue;
        nearest[pixel] = near;
        data[4 * pixel] = colour[0] * light;
        data[4 * pixel + 1] = colour[1] * light;
        data[4 * pixel + 2] = colour[2] * light;
        data[4 * pixel + 3] = 255;
      }
    }
  }

  /** @param {CanvasRenderingContext2D} context @returns {void} */
  copyTo(context) {
    const { image, grain } = this;
    const sheet = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
    sheet.getContext("2d")?.putImageData(image, 0, 0);
    context.drawImage(sheet, 0, 0, image.width * grain, image.height * grain);
  }
}
