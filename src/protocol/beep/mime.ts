import { ProtocolError } from '../../core/errors.js';

/** A message's content (RFC 3080 2.2). */
export interface Entity {
  /** In lower case, without parameters. */
  type: string;
  body: Buffer;
}

export function writeEntity(type: string, body: string): Buffer {
  return Buffer.from(`Content-Type: ${type}\r\n\r\n${body}`);
}

export function readEntity(payload: Buffer): Entity {
  const end = payload[0] === 0x0d && payload[1] === 0x0a ? 0 : payload.indexOf('\r\n\r\n') + 2;
  if (end === 1) throw new ProtocolError('no empty line ends the MIME headers');
  const headers = payload
    .toString('latin1', 0, end)
    .replace(/\r\n[ \t]/g, ' ')
    .toLowerCase();
  const type = /^content-type[ \t]*:[ \t]*([^\s;]*)/m.exec(headers)?.[1] ?? 'application/octet-stream';
  const encoding = /^content-transfer-encoding[ \t]*:[ \t]*(\S*)/m.exec(headers)?.[1] ?? 'binary';
  const body = payload.subarray(end + 2);
  if (encoding === 'base64') return { type, body: Buffer.from(body.toString('latin1'), 'base64') };
  if (!['binary', '8bit', '7bit'].includes(encoding))
    throw new ProtocolError('the transfer encoding is not supported');
  return { type, body };
}
