export const EPP_NS = 'urn:ietf:params:xml:ns:epp-1.0';
export const DOMAIN_NS = 'urn:ietf:params:xml:ns:domain-1.0';
export const FEE_NS = 'urn:ietf:params:xml:ns:epp:fee-1.0';

/** RFC 5730 3. */
export const RESULTS = {
  1000: 'Command completed successfully',
  1500: 'Command completed successfully; ending session',
  2000: 'Unknown command',
  2001: 'Command syntax error',
  2002: 'Command use error',
  2003: 'Required parameter missing',
  2004: 'Parameter value range error',
  2005: 'Parameter value syntax error',
  2100: 'Unimplemented protocol version',
  2101: 'Unimplemented command',
  2102: 'Unimplemented option',
  2103: 'Unimplemented extension',
  2200: 'Authentication error',
  2306: 'Parameter value policy error',
  2307: 'Unimplemented object service',
  2400: 'Command failed',
  2500: 'Command failed; server closing connection',
  2501: 'Authentication error; server closing connection',
} as const;

export type ResultCode = keyof typeof RESULTS;

export interface Result {
  code: ResultCode;
  /** Follows the code's own words. */
  detail?: string;
  /** The content of `<resData>`. */
  data?: string;
  /** That of `<extension>`. */
  extension?: string;
}

/** RFC 5730 3: a code whose second digit is 5 is about the connection, and ends it. */
export function endsSession(code: number): boolean {
  return code % 1000 >= 500;
}
