// From the part's coordinates to the screen's, with no perspective.

/** Each view's turn about the upright axis, and its tilt from straight above. @type {Record<string, number[]>} */
export const VIEWS = { top: [0, 0], front: [0, Math.PI / 2], side: [-Math.PI / 2, Math.PI / 2], orbit: [-0.5, 0.9] };

export class Camera {
  turn = 0;
  tilt = 0;
  scale = 1;
  /** Where the origin is on the screen. */
  left = 0;
  top = 0;
  right = [0, 0, 0];
  up = [0, 0, 0];
  toward = [0, 0, 0];
  /** The point that stays in place while the picture turns. */
  pivot = [0, 0, 0];

  /** A lathe is seen with Z to the right and X up. @param {boolean} lathe */
  constructor(lathe) {
    this.order = lathe ? [2, 0, 1] : [0, 1, 2];
  }

  /** @param {number} turn @param {number} tilt @returns {void} */
  aim(turn, tilt) {
    const [x, y] = [this.x(this.pivot, 0), this.y(this.pivot, 0)];
    this.turn = turn;
    this.tilt = Math.max(0, Math.min(Math.PI, tilt));
    const [cos, sin, level, rise] = [Math.cos(turn), Math.sin(turn), Math.cos(this.tilt), Math.sin(this.tilt)];
    this.order.forEach((axis, rank) => {
      this.right[axis] = [cos, -sin, 0][rank];
      this.up[axis] = [sin * level, cos * level, rise][rank];
      this.toward[axis] = [-sin * rise, -cos * rise, level][rank];
    });
    this.left += x - this.x(this.pivot, 0);
    this.top += y - this.y(this.pivot, 0);
  }

  /** @param {ArrayLike<number>} points @param {number} index @returns {number} */
  x(points, index) {
    const { right } = this;
    return this.left + this.scale * (points[3 * index] * right[0] + points[3 * index + 1] * right[1] + points[3 * index + 2] * right[2]);
  }

  /** @param {ArrayLike<number>} points @param {number} index @returns {number} */
  y(points, index) {
    const { up } = this;
    return this.top - this.scale * (points[3 * index] * up[0] + points[3 * index + 1] * up[1] + points[3 * index + 2] * up[2]);
  }

  /** Fills a screen with these points. @param {number[][]} lists @param {number} width @param {number} height @returns {void} */
  fit(lists, width, height) {
    Object.assign(this, { scale: 1, left: 0, top: 0 });
    const low = [Infinity, Infinity, Infinity, Infinity, Infinity], high = low.map((value) => -value);
    for (const points of lists.some((list) => list.length) ? lists : [[0, 0, 0]]) {
      for (let index = 0; 3 * index < points.length; index++) {
        for (let slot = 0; slot < 5; slot++) {
          const value = slot < 3 ? points[3 * index + slot] : slot === 3 ? this.x(points, index) : this.y(points, index);
          low[slot] = Math.min(low[slot], value);
          high[slot] = Math.max(high[slot], value);
        }
      }
    }
    this.pivot = [0, 1, 2].map((axis) => (low[axis] + high[axis]) / 2);
    this.scale = 0.85 * Math.min(width / (high[3] - low[3] + 1000), height / (high[4] - low[4] + 1000));
    this.left = (width - this.scale * (low[3] + high[3])) / 2;
    this.top = (height - this.scale * (low[4] + high[4])) / 2;
  }

  /** @param {number} factor @param {number} x @param {number} y The pixel that stays. @returns {void} */
  zoom(factor, x, y) {
    this.left = x + (this.left - x) * factor;
    this.top = y + (this.top - y) * factor;
    this.scale *= factor;
  }
}
