// Draws shaded triangles with a depth buffer. It does not use WebGL, since a shop's computer may have no graphics card.
import { pointCount } from "./camera.js";

/** @import {Camera} from "./camera.js" */

/** The direction from which the light comes. */
const LIGHT = { right: -0.35, up: 0.5, towardsViewer: 0.79 };
/** The brightness of a face that the light does not reach, from 0 to 1. */
const AMBIENT_BRIGHTNESS = 0.42;
/** A pixel this far outside a triangle, as a fraction of its edges, is still filled. Neighbours then leave no cracks. */
const EDGE_TOLERANCE = 1e-4;
const OPAQUE = 255;

export class Rasteriser {
  /**
   * @param {Camera} camera
   * @param {number} width The width of the canvas.
   * @param {number} height The height of the canvas.
   * @param {number} pixelSize The size of one pixel of the image, in pixels of the canvas. Larger is faster.
   */
  constructor(camera, width, height, pixelSize) {
    this.camera = camera;
    this.pixelSize = pixelSize;
    this.image = new ImageData(Math.ceil(width / pixelSize) || 1, Math.ceil(height / pixelSize) || 1);
    /** For each pixel, the Z of the nearest surface that has been drawn there. */
    this.depthBuffer = new Float32Array(this.image.width * this.image.height).fill(-Infinity);
  }

  /**
   * Converts points of the part to vertices: a column and a row of the image, and a Z towards the viewer.
   * @param {ArrayLike<number>} points
   * @returns {Float32Array}
   */
  project(points) {
    const { camera, pixelSize } = this;
    const vertices = new Float32Array(points.length);
    for (let index = 0; index < pointCount(points); index++) {
      vertices[3 * index] = camera.screenX(points, index) / pixelSize;
      vertices[3 * index + 1] = camera.screenY(points, index) / pixelSize;
      vertices[3 * index + 2] = camera.screenZ(points, index) / pixelSize;
    }
    return vertices;
  }

  /**
   * Fills the quadrilateral whose corners are the vertices `a`, `b`, `c` and `d`. It is split along the diagonal `ac`.
   * @param {Float32Array} vertices
   * @param {number} a
   * @param {number} b
   * @param {number} c
   * @param {number} d
   * @param {number[]} colour Red, green and blue, from 0 to 255.
   */
  fillQuad(vertices, a, b, c, d, colour) {
    this.#fillTriangle(vertices, a, b, c, colour);
    this.#fillTriangle(vertices, a, c, d, colour);
  }

  /**
   * @param {Float32Array} vertices
   * @param {number} a
   * @param {number} b
   * @param {number} c
   * @param {number[]} colour
   */
  #fillTriangle(vertices, a, b, c, colour) {
    const { data: pixels, width, height } = this.image;
    const { depthBuffer } = this;
    // The corner a, and the edges from there to b and to c.
    const x = vertices[3 * a];
    const y = vertices[3 * a + 1];
    const z = vertices[3 * a + 2];
    const abX = vertices[3 * b] - x;
    const abY = vertices[3 * b + 1] - y;
    const abZ = vertices[3 * b + 2] - z;
    const acX = vertices[3 * c] - x;
    const acY = vertices[3 * c + 1] - y;
    const acZ = vertices[3 * c + 2] - z;

    const left = Math.max(0, Math.ceil(x + Math.min(0, abX, acX)));
    const right = Math.min(width - 1, x + Math.max(0, abX, acX));
    const top = Math.max(0, Math.ceil(y + Math.min(0, abY, acY)));
    const bottom = Math.min(height - 1, y + Math.max(0, abY, acY));
    const determinant = abX * acY - abY * acX;
    if (left > right || top > bottom || determinant === 0) return;

    const slopeX = (abZ * acY - abY * acZ) / determinant;
    const slopeY = (abX * acZ - abZ * acX) / determinant;
    const brightness = brightnessOfSlope(slopeX, slopeY);
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        // The pixel's barycentric coordinates.
        const alongAB = ((column - x) * acY - (row - y) * acX) / determinant;
        const alongAC = ((row - y) * abX - (column - x) * abY) / determinant;
        if (alongAB < -EDGE_TOLERANCE || alongAC < -EDGE_TOLERANCE || alongAB + alongAC > 1 + EDGE_TOLERANCE) continue;
        const pixelZ = z + alongAB * abZ + alongAC * acZ;
        const pixel = row * width + column;
        if (pixelZ <= depthBuffer[pixel]) continue;
        depthBuffer[pixel] = pixelZ;
        pixels[4 * pixel] = colour[0] * brightness;
        pixels[4 * pixel + 1] = colour[1] * brightness;
        pixels[4 * pixel + 2] = colour[2] * brightness;
        pixels[4 * pixel + 3] = OPAQUE;
      }
    }
  }

  /**
   * Draws the finished image on a canvas.
   * @param {CanvasRenderingContext2D} context
   */
  copyTo(context) {
    const { image, pixelSize } = this;
    // Image data cannot be scaled directly, so it passes through a canvas of its own size.
    const unscaled = document.createElement("canvas");
    unscaled.width = image.width;
    unscaled.height = image.height;
    unscaled.getContext("2d")?.putImageData(image, 0, 0);
    context.drawImage(unscaled, 0, 0, image.width * pixelSize, image.height * pixelSize);
  }
}

/**
 * The brightness of a flat face, from 0 to 1.
 * @param {number} slopeX The change of the face's Z from one column of the image to the next.
 * @param {number} slopeY The change of its Z from one row to the next. Rows are counted downwards.
 * @returns {number}
 */
function brightnessOfSlope(slopeX, slopeY) {
  const normalLength = Math.sqrt(slopeX * slopeX + slopeY * slopeY + 1);
  const cosineToLight = (-slopeX * LIGHT.right + slopeY * LIGHT.up + LIGHT.towardsViewer) / normalLength;
  return AMBIENT_BRIGHTNESS + (1 - AMBIENT_BRIGHTNESS) * Math.max(0, cosineToLight);
}
