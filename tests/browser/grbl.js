// A simulated Grbl on a loopback socket. It knows just enough of the protocol for the page to jog it and run a job.
import { createServer } from "node:net";

const PLANNER_BLOCKS = 15;
/** Every move takes this long, whatever its length. */
const MOVE_MILLISECONDS = 60;
const GREETING = "Grbl 1.1h ['$' for help]";
const SOFT_RESET_BYTE = 0x18;
const JOG_CANCEL_BYTE = 0x85;
/** Bytes from this value upwards are real-time commands, and are never part of a line. */
const FIRST_EXTENDED_BYTE = 0x80;
const QUERY_REPLIES = {
  $I: "[VER:1.1h:]\r\n[OPT:V,15,128]",
  $$: "$32=0",
  $G: "[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]",
  "$#": "[G54:0.000,0.000,0.000]\r\n[G92:0.000,0.000,0.000]\r\n[TLO:0.000]",
};

/** Starts a simulated Grbl. Returns its state, which a test can inspect and which lasts across connections. */
export async function startSimulatedGrbl() {
  const board = {
    /** The address to type into the page's Port field. */
    port: "",
    position: [0, 0, 0],
    isHeld: false,
    acceptedLineCount: 0,
    holdCount: 0,
    /** The value of `performance.now()` when the last hold arrived. */
    lastHoldTime: 0,
    jogCancelCount: 0,
  };
  const server = createServer((socket) => new GrblConnection(board, socket));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  server.unref();
  board.port = `tcp://127.0.0.1:${server.address().port}`;
  return board;
}

class GrblConnection {
  /** The characters of a line whose end has not arrived yet. */
  partialLine = "";
  /** Complete lines that are waiting for room in the planner. */
  receivedLines = [];
  /** The end position of each move in the planner. */
  plannedPositions = [];

  constructor(board, socket) {
    this.board = board;
    this.socket = socket;
    const timer = setInterval(() => this.finishOneMove(), MOVE_MILLISECONDS);
    socket.on("close", () => clearInterval(timer));
    socket.on("error", () => {});
    socket.on("data", (bytes) => {
      for (const byte of bytes) this.receiveByte(byte);
      this.fillPlanner();
    });
    // This board reboots only the first time that its port is opened.
    if (board.acceptedLineCount === 0) this.reply(GREETING);
  }

  reply(line) {
    this.socket.write(`${line}\r\n`);
  }

  receiveByte(byte) {
    const { board } = this;
    const character = String.fromCharCode(byte);
    if (character === "?") {
      this.reply(this.statusReport());
    } else if (character === "!") {
      board.isHeld = this.plannedPositions.length > 0;
      board.holdCount++;
      board.lastHoldTime = performance.now();
    } else if (character === "~") {
      board.isHeld = false;
    } else if (byte === JOG_CANCEL_BYTE) {
      this.plannedPositions = [];
      board.jogCancelCount++;
    } else if (byte === SOFT_RESET_BYTE) {
      this.receivedLines = [];
      this.plannedPositions = [];
      board.isHeld = false;
      this.reply(GREETING);
    } else if (character === "\n") {
      this.receivedLines.push(this.partialLine);
      this.partialLine = "";
    } else if (byte < FIRST_EXTENDED_BYTE) {
      this.partialLine += character;
    }
  }

  statusReport() {
    let state = "Idle";
    if (this.board.isHeld) state = "Hold:0";
    else if (this.plannedPositions.length > 0) state = "Run";
    const position = this.board.position.map((coordinate) => coordinate.toFixed(3)).join(",");
    return `<${state}|MPos:${position}|FS:0,0|WCO:0.000,0.000,0.000>`;
  }

  finishOneMove() {
    if (!this.board.isHeld && this.plannedPositions.length > 0) this.board.position = this.plannedPositions.shift();
    this.fillPlanner();
  }

  fillPlanner() {
    while (this.receivedLines.length > 0 && this.plannedPositions.length < PLANNER_BLOCKS) {
      // Grbl answers a dwell only after all the moves before it have finished.
      const isDwell = /G4P/.test(this.receivedLines[0]);
      if (isDwell && this.plannedPositions.length > 0) return;
      const line = this.receivedLines.shift();
      if (QUERY_REPLIES[line]) this.reply(QUERY_REPLIES[line]);
      else if (/[XYZ]-?\d/.test(line)) this.plannedPositions.push(this.endPositionOf(line));
      this.board.acceptedLineCount++;
      this.reply("ok");
    }
  }

  /** The axis words of a jog are taken as incremental, and all others as absolute. */
  endPositionOf(line) {
    const start = this.plannedPositions.at(-1) ?? this.board.position;
    return ["X", "Y", "Z"].map((letter, axis) => {
      const word = line.match(new RegExp(`${letter}(-?[\\d.]+)`));
      if (!word) return start[axis];
      return line.startsWith("$J") ? start[axis] + Number(word[1]) : Number(word[1]);
    });
  }
}
