/** Raw DEFLATE (RFC 1951) between two parts of one buffer. */
export interface Inflater {
  /**
   * Returns how many octets it wrote at `out`, at most `room`. If the input is not exactly one whole stream
   * that fits, it returns the complement (`~`) of that number.
   */
  inflate(start: number, end: number, out: number, room: number): number;
}

export interface Deflater {
  /** Returns how many octets it wrote at `out`, or -1 if `room` is too little. */
  deflate(start: number, end: number, out: number, room: number): number;
}
