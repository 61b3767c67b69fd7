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
interface Page {
  title: string; level: string; verdict: string; warnings: string[];
  figures: { label: string; value: string }[]; sections: Section[];
}

interface Area { x: number; y: number; w: number; h: number }
declare class Dygraph {
  constructor(element: HTMLElement, rows: (number | null)[][], options: object);
  updateOptions(options: object): void;
  xAxisRange(): Span;
  yAxisRange(): Span;
  getArea(): Area;
  toDomXCoord(x: number): number;
  toDomYCoord(y: number): number;
  toDataXCoord(x: number): number;
  toDataYCoord(y: number): number;
}
