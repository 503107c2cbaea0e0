import { kindOf } from './format.js';
import { explainFileError, peek, readOctets, unpack, ZIP_MAGIC } from './input/bytes.js';
import { decodeText } from './input/decode.js';
import type { Part } from './input/part.js';

/** A part whose kind is known, and whose text is yet to be read. */
export interface OpenPart extends Pick<Part, 'label' | 'optional'> {
  kind: ReturnType<typeof kindOf>;
  /** The whole lines at its start. */
  lines: string[];
  text: AsyncIterable<string>;
  /** Undefined for a pipe. */
  reread(): AsyncIterable<string> | undefined;
}

interface OpenOptions {
  encoding: string | undefined;
  isPipe: boolean;
  /** Closes the file. */
  signal: AbortSignal;
  onWarning: (message: string) => void;
  /** Called with the octets that each read from the disk brought. */
  onRead: (octets: number) => void;
}

/** How much text the format is recognised from. */
const HEAD_CHARACTERS = 65_536;

async function partsOf(path: string, { isPipe, signal, onWarning, onRead }: OpenOptions): Promise<Part[]> {
  const [head, chunks] = await peek(readOctets(path, signal), 4);
  if (!isPipe && ZIP_MAGIC.test(Buffer.concat(head).toString('hex', 0, 4)))
    return (await import('./input/zip.js')).openZip(path, path, signal, onWarning);
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      onRead(chunk.length);
      yield chunk;
    }
  }
  let opened = 0;
  return [{ label: path, open: () => (opened++ === 0 ? counted() : readOctets(path, signal)) }];
}

/** What there is to read in a file: the file itself, or each member or sheet. */
export async function openParts(path: string, options: OpenOptions): Promise<OpenPart[]> {
  const parts = await partsOf(path, options).catch((error) => Promise.reject(explainFileError(path, error)));
  const opened: OpenPart[] = [];
  for (const { label, optional, ...part } of parts) {
    const decode = (): AsyncIterable<string> => decodeText(unpack(part.open(), label), options.encoding);
    const [chunks, text] = await peek(decode(), HEAD_CHARACTERS).catch((error) =>
      Promise.reject(explainFileError(label, error)),
    );
    const head = chunks.join('');
    const lines = head.split('\n').map((line) => line.slice(0, 4096));
    if (head.length >= HEAD_CHARACTERS && lines.length > 1) lines.pop();
    const kind = kindOf(head, lines, label);
    opened.push({
      label,
      optional,
      kind,
      lines,
      text,
      reread: () => (options.isPipe ? undefined : decode()),
    });
  }
  return opened;
}
