import { quote } from './text.js';

/** The base of every failure that dchkd reports. `code` is stable; `message` is for people. */
export class DchkdError extends Error {
  readonly code: string = 'DCHKD_ERROR';

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** A wrong flag, option, variable or config key. */
export class ConfigError extends DchkdError {
  override readonly code = 'DCHKD_CONFIG';
}

/** A data file that cannot be read or trusted. */
export class DataError extends DchkdError {
  override readonly code = 'DCHKD_DATA';
}

/** A database that cannot be opened, read or written. */
export class StoreError extends DchkdError {
  override readonly code = 'DCHKD_STORE';
}

/** A live change that is wrong. No change of its list was made. `index` counts from 0. */
export class ChangeError extends DchkdError {
  override readonly code = 'DCHKD_CHANGE';

  constructor(
    readonly reason: string,
    readonly index?: number,
    readonly field?: string,
  ) {
    const key = field === undefined ? '' : /^\w{1,80}$/.test(field) ? `.${field}` : `[${quote(field)}]`;
    super(index === undefined ? reason : `changes[${index}]${key}: ${reason}`);
  }
}

/** An address that cannot be bound. */
export class ListenError extends DchkdError {
  override readonly code = 'DCHKD_LISTEN';
}

/** A message that breaks XML, IRIS, LWZ or BEEP. */
export class ProtocolError extends DchkdError {
  override readonly code = 'DCHKD_PROTOCOL';
}

/** A server that cannot be reached, or a connection that ended early. */
export class ConnectionError extends DchkdError {
  override readonly code = 'DCHKD_CONNECTION';
}

/** A failed handshake, or a certificate that does not stand for the authority. */
export class TlsError extends DchkdError {
  override readonly code = 'DCHKD_TLS';
}

export class TimeoutError extends DchkdError {
  override readonly code = 'DCHKD_TIMEOUT';
}

/** The caller's `AbortSignal` fired, or the client was closed. */
export class AbortError extends DchkdError {
  override readonly code = 'DCHKD_ABORTED';
}

export class UriError extends DchkdError {
  override readonly code = 'DCHKD_URI';
}

/** The DNS names no server for an authority. */
export class ResolutionError extends DchkdError {
  override readonly code = 'DCHKD_RESOLUTION';
}

/** The server said no. `reason` is its word for it: an IRIS error, an LWZ error type or a BEEP reply code. */
export class RefusedError extends DchkdError {
  override readonly code = 'DCHKD_REFUSED';

  constructor(
    readonly reason: string,
    readonly explanation?: string,
  ) {
    super(explanation ? `${reason}: ${explanation}` : reason);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or library error, or '' if it has none. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** The database is not there yet, or is empty. An import would make it. */
export class NoRegistryError extends StoreError {}

/** A file was written to while it was read. */
export class FileChanged extends DataError {}
