// Projects the part's coordinates onto the screen, without perspective.
//
// Throughout the viewer, coordinates are microns, and a list of points is flat: X, Y, Z, X, Y, Z and so on.

export const MICRONS_PER_MM = 1000;

/**
 * The standard views. Both angles are radians: the azimuth is about the vertical axis, and the tilt is measured from
 * straight above.
 * @type {Record<string, {azimuth: number, tilt: number}>}
 */
export const VIEWS = {
  top: { azimuth: 0, tilt: 0 },
  front: { azimuth: 0, tilt: Math.PI / 2 },
  side: { azimuth: -Math.PI / 2, tilt: Math.PI / 2 },
  orbit: { azimuth: -0.5, tilt: 0.9 },
};

/** The fraction of the canvas that a fitted picture fills. */
const FITTED_FRACTION = 0.85;

/**
 * @param {number} value
 * @param {number} min
 * @param {number} max
 * @returns {number}
 */
export function clamp(value, min, max) {
  return Math.max(min, Math.min(max, value));
}

/**
 * @param {ArrayLike<number>} points
 * @returns {number}
 */
export function pointCount(points) {
  return points.length / 3;
}

/**
 * The dot product of one point of a list with a direction.
 * @param {ArrayLike<number>} points
 * @param {number} index
 * @param {number[]} direction
 * @returns {number}
 */
function distanceAlong(points, index, direction) {
  return points[3 * index] * direction[0] + points[3 * index + 1] * direction[1] + points[3 * index + 2] * direction[2];
}

/** The smallest interval that holds every value that has been included. */
class Interval {
  min = Infinity;
  max = -Infinity;

  /** @param {number} value */
  include(value) {
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
  }

  get middle() {
    return (this.min + this.max) / 2;
  }

  get length() {
    return this.max - this.min;
  }
}

export class Camera {
  azimuth = 0;
  tilt = 0;
  /** Pixels per micron. */
  scale = 1;
  /** The pixel at which the part's origin is drawn. */
  originX = 0;
  originY = 0;
  /** The screen's three directions, as unit vectors in the part's coordinates. */
  right = [0, 0, 0];
  up = [0, 0, 0];
  towardsViewer = [0, 0, 0];
  /** The point that stays in place on the screen while the picture rotates. */
  pivot = [0, 0, 0];

  /** @param {boolean} isLathe */
  constructor(isLathe) {
    /** The axes that point right, up and at the viewer in the top view. These are Z, X and Y on a lathe. */
    this.topViewAxes = isLathe ? [2, 0, 1] : [0, 1, 2];
  }

  /**
   * Rotates the picture about the pivot.
   * @param {number} azimuth
   * @param {number} tilt
   */
  rotateTo(azimuth, tilt) {
    const pivotX = this.screenX(this.pivot, 0);
    const pivotY = this.screenY(this.pivot, 0);
    this.azimuth = azimuth;
    this.tilt = clamp(tilt, 0, Math.PI);

    const cosAzimuth = Math.cos(azimuth);
    const sinAzimuth = Math.sin(azimuth);
    const cosTilt = Math.cos(this.tilt);
    const sinTilt = Math.sin(this.tilt);
    const right = [cosAzimuth, -sinAzimuth, 0];
    const up = [sinAzimuth * cosTilt, cosAzimuth * cosTilt, sinTilt];
    const towardsViewer = [-sinAzimuth * sinTilt, -cosAzimuth * sinTilt, cosTilt];
    for (const [index, axis] of this.topViewAxes.entries()) {
      this.right[axis] = right[index];
      this.up[axis] = up[index];
      this.towardsViewer[axis] = towardsViewer[index];
    }
    this.pan(pivotX - this.screenX(this.pivot, 0), pivotY - this.screenY(this.pivot, 0));
  }

  /**
   * Moves the picture by a number of pixels.
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.originX += right;
    this.originY += down;
  }

  /**
   * Magnifies the picture about the pixel at `x` and `y`.
   * @param {number} factor
   * @param {number} x
   * @param {number} y
   */
  zoom(factor, x, y) {
    this.originX = x + (this.originX - x) * factor;
    this.originY = y + (this.originY - y) * factor;
    this.scale *= factor;
  }

  /**
   * The distance of a point from the left edge of the canvas, in pixels.
   * @param {ArrayLike<number>} points
   * @param {number} index
   * @returns {number}
   */
  screenX(points, index) {
    return this.originX + this.scale * distanceAlong(points, index, this.right);
  }

  /**
   * The distance of a point from the top edge of the canvas, in pixels.
   * @param {ArrayLike<number>} points
   * @param {number} index
   * @returns {number}
   */
  screenY(points, index) {
    return this.originY - this.scale * distanceAlong(points, index, this.up);
  }

  /**
   * How far a point lies towards the viewer, in pixels. A point with a greater value hides one with a smaller value.
   * @param {ArrayLike<number>} points
   * @param {number} index
   * @returns {number}
   */
  screenZ(points, index) {
    return this.scale * distanceAlong(points, index, this.towardsViewer);
  }

  /**
   * Zooms and pans so that all these points fill a canvas, and makes their centre the pivot.
   * @param {number[][]} pointLists
   * @param {number} width
   * @param {number} height
   */
  fit(pointLists, width, height) {
    // With this scale and origin, the screen coordinates below are microns.
    this.scale = 1;
    this.originX = 0;
    this.originY = 0;
    const partAxes = [new Interval(), new Interval(), new Interval()];
    const horizontal = new Interval();
    const vertical = new Interval();
    const hasPoints = pointLists.some((points) => points.length > 0);
    for (const points of hasPoints ? pointLists : [[0, 0, 0]]) {
      for (let index = 0; index < pointCount(points); index++) {
        for (let axis = 0; axis < 3; axis++) partAxes[axis].include(points[3 * index + axis]);
        horizontal.include(this.screenX(points, index));
        vertical.include(this.screenY(points, index));
      }
    }
    this.pivot = partAxes.map((interval) => interval.middle);
    // The extra millimetre keeps the scale finite for a picture that has no width or no height.
    const scaleForWidth = width / (horizontal.length + MICRONS_PER_MM);
    const scaleForHeight = height / (vertical.length + MICRONS_PER_MM);
    this.scale = FITTED_FRACTION * Math.min(scaleForWidth, scaleForHeight);
    this.originX = width / 2 - this.scale * horizontal.middle;
    this.originY = height / 2 - this.scale * vertical.middle;
  }
}
