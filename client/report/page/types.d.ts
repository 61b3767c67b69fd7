// The page's data, as page.cc writes it, and what is used of dygraphs.
type Style = "line" | "truth" | "band" | "dots" | "rejected";
type Span = [number, number];

/**
 * `points` is flat: time and value for a chart, and time, x and y for a path. A line is broken at
 * a point that has NaN.
 */
interface Drawn { label: string; style: Style; hidden: boolean; points: number[] }
interface Key { label: string; style: Style }
interface Episode { kind: "untrusted" | "offmap" | "event"; start: number; end: number; name: string; text: string }
interface Mark { kind: "found" | "loop"; at: Span; to: Span }
interface Chart { title: string; unit: string; lines: Drawn[] }
interface Gait { cell: number; feet: string[]; contact: string[]; slip: string[] }
interface TopView { cell: number; cells: number[] }
interface Section {
  title: string; note: string; tables: string[][][]; paths: Drawn[]; map: TopView; marks: Mark[];
  charts: Chart[]; gait: Gait | null; text: string;
}
interface Verdict { level: string; verdict: string; warnings: string[]; figures: { label: string; value: string }[] }
interface Page extends Verdict { title: string; sections: Section[]; episodes: Episode[]; command: string; alignment: string }

// The live page's data, as protobuf's JSON spells the messages of service.proto.
interface Xyz { x: number; y: number; z: number }
interface Pose { position: Xyz; orientation: Xyz & { w: number } }
interface SensorHealth { state: string; reason: string; rate: number; name: string }
type SensorName = "imu" | "legs" | "lidar" | "gps" | "odometry" | "pose";
interface Estimate {
  world: Pose; odom: Pose; events: { text: string; end?: string }[]; velocity: Xyz; poseCovariance: number[]; trusted: boolean; earthAligned: boolean;
  health: Record<SensorName, SensorHealth> & { lidars: SensorHealth[]; map?: { state: string; reason: string; loops: number } };
}
interface Session {
  id: string; mode: string; feet: string[]; streaming: boolean; finished: boolean; stored: boolean;
  age: number; latest?: Estimate; instance: string; mapName: string; notices: string[];
  summary?: { warnings: string[]; map?: { id: number; keyframes: number; health: { loops: number } } };
}
interface Moment {
  stampNs: string; frame: number; world: Pose; bodyVelocity?: Xyz; feet: string[]; footPositions: Xyz[];
  legInnovation: number; trusted: boolean;
}
interface Scan { world: Pose; frame: number; rejection: string; points: string }
interface Innovation { stampNs: string; sensor: string; distance: number; used: boolean }
interface Terrain { x: number; y: number; resolution: number; cellsPerSide: number; height: (number | "NaN")[] }
interface View {
  session: Session; moments: Moment[]; scans: Scan[]; innovations: Innovation[]; until: string;
  terrain?: Terrain; deleted: boolean;
}

interface Area { x: number; y: number; w: number; h: number }
declare class Dygraph {
  static defaultInteractionModel: Record<string, unknown>;
  constructor(element: HTMLElement, rows: (number | null)[][], options: object);
  updateOptions(options: object): void;
  destroy(): void;
  xAxisRange(): Span;
  yAxisRange(): Span;
  getArea(): Area;
  toDomXCoord(x: number): number;
  toDomYCoord(y: number): number;
  toDataXCoord(x: number): number;
  toDataYCoord(y: number): number;
}
