import type { IncomingMessage } from 'node:http';
import { LIMITS } from '../../core/limits.js';
import { formatCount } from '../../core/text.js';
import { HttpError } from './reply.js';

const UTF8 = new TextDecoder('utf-8', { fatal: true });
/** A body of this size is always taken, so that large ones cannot shut a storefront out. */
const SMALL_OCTETS = 4096;

/** Reads the bodies of one port, and bounds what the unfinished ones hold between them. */
export class Bodies {
  private held = 0;

  /**
   * On a public port, the connection ends after a refusal. A caller with a token gets to read the reply, and is never
   * turned away for what others have sent: its body may hold a sale.
   */
  constructor(
    private readonly limit: number,
    private readonly isPublic: boolean,
  ) {}

  read(request: IncomingMessage): Promise<Buffer> {
    const headers: Record<string, string> = this.isPublic ? { connection: 'close' } : {};
    const tooLarge = (): HttpError =>
      new HttpError(413, `the body may have at most ${formatCount(this.limit)} octets`, headers);
    if (Number(request.headers['content-length']) > this.limit) throw tooLarge();
    return new Promise((resolve, reject) => {
      let chunks: Buffer[] = [];
      let size = 0;
      const finish = (error?: HttpError): void => {
        request.off('data', onData);
        if (error) reject(error);
        else resolve(Buffer.concat(chunks));
        this.held -= size;
        chunks = [];
        size = 0;
      };
      const onData = (chunk: Buffer): void => {
        chunks.push(chunk);
        size += chunk.length;
        this.held += chunk.length;
        if (size > this.limit) finish(tooLarge());
        else if (this.isPublic && size > SMALL_OCTETS && this.held > LIMITS.pendingBodyOctets)
          finish(
            new HttpError(
              503,
              'too many large bodies are under way',
              { ...headers, 'retry-after': '1' },
              'busy',
            ),
          );
      };
      request
        .on('data', onData)
        .on('end', finish)
        .on('error', () => finish(new HttpError(400, 'the body is cut off')));
    });
  }
}

export function parseJson(body: Buffer, complaint: string): unknown {
  if (isTooDeep(body)) throw new HttpError(400, `the body nests deeper than ${LIMITS.jsonDepth}`);
  try {
    return JSON.parse(UTF8.decode(body));
  } catch {
    throw new HttpError(400, complaint);
  }
}

function isTooDeep(body: Buffer): boolean {
  const QUOTE = 0x22;
  const BACKSLASH = 0x5c;
  for (let at = 0, depth = 0; at < body.length; at++) {
    if (body[at] === QUOTE)
      while (++at < body.length && body[at] !== QUOTE) at += Number(body[at] === BACKSLASH);
    // A brace is a bracket with one more bit.
    else if ((body[at] | 0x20) === 0x7d) depth--;
    else if ((body[at] | 0x20) === 0x7b && ++depth > LIMITS.jsonDepth) return true;
  }
  return false;
}
