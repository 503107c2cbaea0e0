/** One text to read: a file, a member of an archive, or a sheet of a workbook. */
export interface Part {
  /** What messages call it. */
  label: string;
  /** Its octets, maybe gzipped. It can be called again unless the file is a pipe. */
  open(): AsyncIterable<Buffer>;
  /** Whether it may turn out to hold no names, as a sheet of notes does. */
  optional?: boolean;
}
