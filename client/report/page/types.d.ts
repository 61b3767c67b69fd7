// The page's data, as page.cc writes it, and what is used of dygraphs.
type Style = "line" | "truth" | "band" | "dots" | "rejected";
type Span = [number, number];

/** `points` is flat: time and value for a chart, and time, x and y for a path. */
interface Drawn { label: string; style: Style; points: number[] }
interface Chart { title: string; unit: string; lines: Drawn[] }
interface Gait { cell: number; feet: string[]; cells: string[] }
interface TopView { cell: number; cells: number[] }
interface Section {
  title: string; note: string; tables: string[][][]; paths: Drawn[]; map: TopView;
  charts: Chart[]; gait: Gait | null; text: string;
}
interface Verdict { level: string; verdict: string; warnings: string[]; figures: { label: string; value: string }[] }
interface Page extends Verdict { title: string; sections: Section[] }

// The live page's data, as protobuf's JSON spells the messages of service.proto.
interface Xyz { x: number; y: number; z: number }
interface Pose { position: Xyz; orientation: Xyz & { w: number } }
interface SensorHealth { state: string; reason: string; rate: number; name: string }
type SensorName = "imu" | "legs" | "lidar" | "gps" | "odometry" | "pose";
interface Estimate {
  world: Pose; velocity: Xyz; poseCovariance: number[]; trusted: boolean; earthAligned: boolean;
  health: Record<SensorName, SensorHealth> & { lidars: SensorHealth[]; map?: { state: string; reason: string; loops: number } };
}
interface Session {
  id: string; mode: string; feet: string[]; streaming: boolean; finished: boolean; stored: boolean;
  age: number; latest?: Estimate; summary?: { warnings: string[] };
}
interface Moment {
  stampNs: string; frame: number; world: Pose; bodyVelocity?: Xyz; feet: string[]; footPositions: Xyz[];
  legInnovation: number; trusted: boolean;
}
interface Scan { world: Pose; frame: number; rejection: string; points: string }
interface Innovation { stampNs: string; sensor: string; distance: number; used: boolean }
interface View { session: Session; moments: Moment[]; scans: Scan[]; innovations: Innovation[]; until: string }

interface Area { x: number; y: number; w: number; h: number }
declare class Dygraph {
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
