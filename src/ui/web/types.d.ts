// Generated from the Rust types of the same names, whose comments explain each field. Do not edit.
// To update this file, run `NCPORT_UPDATE_TYPES=1 cargo test --lib type_declarations`.

export type Candidate = { dialect: string, reasons: Array<string>, has_errors: boolean, is_among_best: boolean };

export type ConvertRequest = {
  drawing: StoredFile;
  job: string | Record<string, unknown>;
  dialect: string;
  template: StoredFile | null;
  wanted: WantedOutput;
};

export type ConvertResponse = {
  job: Record<string, unknown> | null;
  job_file: StoredFile;
  job_text: string;
  layers: Array<DrawnLayer>;
  messages: Array<PositionedDiagnostic>;
  program: StoredFile | null;
  setup_sheet: StoredFile | null;
  picture: Picture | null;
  tools: Array<string>;
  assumed: Array<string>;
  time: string;
  summary: string;
  command: string;
};

export type Diagnostic = {
  severity: Severity;
  code: string;
  file: string | null;
  line: number | null;
  column: number | null;
  message: string;
  hint: string | null;
  excerpt: string | null;
  called_from: Array<string>;
  repeats: number;
};

export type DialectSummary = { name: string, title: string, lathe: boolean, grbl: boolean, serial: boolean };

export type DrawnLayer = {
  name: string;
  closed: number;
  open: number;
  points: number;
  lines: Array<Array<number>>;
  ends: Array<number>;
  gaps: Array<number>;
};

export type EndOfBlock = "lf" | "cr" | "cr-lf" | "lf-cr-cr";

export type FieldDescription = {
  key: string;
  label: string;
  input: FieldInput;
  choices: Array<[string, string]>;
  placeholder: string;
  overriding_key: string | null;
};

export type FieldInput = "length" | "feed" | "plain" | "checkbox" | "list";

export type FlowControl = "xon-xoff" | "rts-cts" | "none";

export type FormSection = { table: string | null, fields: Array<FieldDescription>, moves_drawing: boolean };

export type JobFormDescription = {
  processes: Array<ProcessForm>;
  keys_surviving_kind_change: Array<string>;
  summary_parts: Array<SummaryPart>;
  kind_with_default_layers: string;
};

export type Link = {
  port?: string | null;
  protocol?: Protocol | null;
  baud?: number | null;
  data_bits?: number | null;
  parity?: Parity | null;
  stop_bits?: number | null;
  flow?: FlowControl | null;
  end_of_block?: EndOfBlock | null;
  wait?: boolean | null;
  line_delay?: number | null;
  timeout?: number | null;
};

export type LoadedProgramResponse = {
  file: StoredFile;
  dialect: string;
  tools: Array<string>;
  picture: Picture;
  messages: Array<Diagnostic>;
  time: string;
  fingerprint: string;
};

export type MCodeAnswer = "keep" | "drop";

export type MachineOrder =
  | { "order": "status" }
  | { "order": "loaded" }
  | { "order": "ports" }
  | { "order": "leave" }
  | { "order": "load" } & ProgramSelection
  | { "order": "connect", machine: MachineSelection }
  | { "order": "describe" } & RunOptions
  | { "order": "send", machine: MachineSelection, loading: TransferMode }
  | { "order": "upload", machine: MachineSelection, overwrite: boolean }
  | { "order": "receive", machine: MachineSelection }
  | { "order": "copy", folder: string, overwrite: boolean }
  | OperatorCommand;

export type MachineSelection = { dialect: string, file: StoredFile | null, link: Link };

export type MachineStatus = {
  drives: boolean;
  loaded: number | null;
  stopped_line: number | null;
  received: Array<StoredFile>;
  port: string | null;
  dialect: string;
  view: MachineView | null;
  left: string | null;
  lines: number;
  state: string;
  notices: Array<string>;
  count: number;
};

export type MachineView = {
  firmware: string;
  state: string;
  machine: [number, number, number];
  work: [number, number, number];
  overrides: [number, number, number];
  is_laser: boolean | null;
  is_locked: boolean;
  is_held: boolean;
  is_free: boolean;
  job: string | null;
  line: number | null;
  seconds_left: number | null;
  share_done: number;
  prompt: string | null;
  tool_wanted: number | null;
  stopped: Diagnostic | null;
};

export type OperationForm = {
  kind: string;
  label: string;
  initial_values: { [key in string]: string };
  fields: Array<FieldDescription>;
  tool_number_field: FieldDescription | null;
  tool_fields: Array<FieldDescription>;
};

export type OperatorCommand =
  | { "order": "hold" }
  | { "order": "resume" }
  | { "order": "stop" }
  | { "order": "reset" }
  | { "order": "override", change: Override }
  | { "order": "home" }
  | { "order": "unlock" }
  | { "order": "jog", by: [number, number, number] }
  | { "order": "jog_on", way: [number, number, number] }
  | { "order": "jog_off" }
  | { "order": "zero", axes: [boolean, boolean, boolean] }
  | { "order": "probe", plate: number }
  | { "order": "frame" }
  | { "order": "run" } & RunOptions
  | { "order": "type", text: string }
  | { "order": "disconnect" };

export type Override =
  | "feed_reset"
  | "feed_up"
  | "feed_down"
  | "rapid_full"
  | "rapid_half"
  | "rapid_quarter"
  | "spindle_reset"
  | "spindle_up"
  | "spindle_down";

export type Parity = "none" | "even" | "odd";

export type Picture = {
  runs: Array<PicturePath>;
  lathe: boolean;
  tools: Array<[number, string]>;
  drawing: Array<Array<number>>;
  messages: Array<PictureMessage>;
  parting: [number, number, number] | null;
  film: StockSnapshots | null;
};

export type PictureMessage = { severity: Severity, line: number | null, text: string };

export type PicturePath = {
  name: string;
  listing: string;
  points: Array<number>;
  ends: Array<number>;
  lines: Array<number>;
  kinds: Array<number>;
};

export type PortAnswers = {
  m_codes: { [key in string]: MCodeAnswer };
  tools: Record<string, Record<string, string>>;
  parameters: [{ [key in string]: string }, { [key in string]: string }];
};

export type PortList = { ports: Array<string> };

export type PortMessage = {
  m_code: string | null;
  needs_size: boolean;
  severity: Severity;
  code: string;
  file: string | null;
  line: number | null;
  column: number | null;
  message: string;
  hint: string | null;
  excerpt: string | null;
  called_from: Array<string>;
  repeats: number;
};

export type PortRequest = {
  program: StoredFile;
  files: Array<StoredFile>;
  machine: StoredFile | null;
  from: string | null;
  to: string;
  answers: PortAnswers;
};

export type PortResponse = {
  machine_files: Array<StoredFile>;
  candidates?: Array<Candidate>;
  parting?: Diagnostic;
  from?: string;
  messages?: Array<PortMessage>;
  listing?: SideBySide;
  summary?: string;
  report?: StoredFile;
  program?: StoredFile;
};

export type PositionedDiagnostic = {
  at: [number, number, number] | null;
  severity: Severity;
  code: string;
  file: string | null;
  line: number | null;
  column: number | null;
  message: string;
  hint: string | null;
  excerpt: string | null;
  called_from: Array<string>;
  repeats: number;
};

export type ProcessForm = {
  name: string;
  job_sections: Array<FormSection>;
  kind_field: FieldDescription;
  operations: Array<OperationForm>;
};

export type ProgramSelection = { machine: MachineSelection, program: StoredFile, tools: Array<string> };

export type Protocol = "grbl" | "dnc" | "copy" | "xmodem" | "sd";

export type RefusalResponse = { refused: Array<Diagnostic>, safe_line?: number | null };

export type ReportRow = {
  place: string;
  source: string;
  first_line: number;
  port: Array<string>;
  reasons: Array<string>;
  is_changed: boolean;
};

export type RestartDescription = { remarks: Array<string> };

export type RunOptions = { from_line: number | null, plunge: boolean, trust_zero: boolean };

export type Severity = "error" | "warning" | "note";

export type SideBySide = { rows: Array<ReportRow>, all: number, changed: number };

export type StartResponse = { dialects: Array<DialectSummary>, job_form: JobFormDescription, file: StoredFile | null };

export type StarterRequest = { drawing: StoredFile, process: string };

export type StarterResponse = { job: string };

export type StockSnapshot = { moves: number, changes: Array<number>, rings: Array<Array<number>> };

export type StockSnapshots = {
  corners: Array<number>;
  cells: [number, number];
  stages: Array<StockSnapshot>;
  fixtures: Array<Array<number>>;
  collisions: Array<number>;
};

export type StoredFile = { id: number, name: string };

export type SummaryPart = { key: string, text: string, value_labels: { [key in string]: string } };

export type TransferMode = "into_memory" | "drip";

export type WantedOutput = "path" | "part" | "setup_sheet";
