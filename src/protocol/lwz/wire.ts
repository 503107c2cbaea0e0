export type Dialect = 'rfc4993' | 'draft';

/** RFC 4993 3.1.3. */
export const enum Header {
  Version = 0xc0,
  Reply = 0x20,
  Deflated = 0x10,
  AcceptsDeflate = 0x08,
  Reserved = 0x04,
  Type = 0x03,
}

export const enum PayloadType {
  Xml,
  Versions,
  Size,
  Other,
}

/** Section 4.1.1 of the draft. */
export const enum DraftHeader {
  Version = 0x80,
  Deflated = 0x40,
  Reserved = 0x3e,
  ProtocolError = 0x01,
}

/** RFC 4993 3.1.1: a length includes the UDP header. */
export const UDP_HEADER = 8;
export const REQUEST_DESCRIPTOR = 6;
export const REPLY_DESCRIPTOR = 3;
export const DRAFT_DESCRIPTOR = 1;
export const DEFAULT_LENGTH = 512;
/** RFC 4993 4: the most to send when the path's MTU is unknown. */
export const SAFE_LENGTH = 1500;
export const RESERVED_ID = 0xffff;
export const LWZ_PORT = 715;
