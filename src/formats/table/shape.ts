/** `psql` counts its rows below; `box` closes with a border; `ruled` has only a line under its header. */
export type FrameStyle = 'psql' | 'box' | 'ruled';

/** Where the data of a list or a table begins, and what each column holds. */
export interface Layout {
  /** Undefined for a list, which has one name on each line. */
  delimiter: string | undefined;
  frame: FrameStyle | undefined;
  /** The numbers of the lines above the data that are titles, comments or the header. */
  preamble: Set<number>;
  header: string[] | undefined;
  width: number;
  nameColumn: number;
  /** Further columns of labels. */
  labelColumns: number[];
  /** Whether a bare label is an entry, and where its zone stands. */
  hasLabels: boolean;
  zoneColumn: number | undefined;
  /** Only if the operator has named it. */
  withdrawnColumn: number | undefined;
  statusColumns: number[];
  createdColumn: number | undefined;
  expiresColumn: number | undefined;
  /** The zones that were given, and those that the first names are under. */
  parents: Set<string>;
  /** Whether `--name-column` decided. */
  chosen: boolean;
  /** The cells of the first rows of data. */
  sample: string[][];
}
