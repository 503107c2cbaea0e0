// One zone on disk: a prelude, its shards as they are in memory, a description in JSON, and a CRC-32 of all that.
// Each shard and the description come behind their length.

import { randomBytes } from 'node:crypto';
import { open, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { endianness } from 'node:os';
import { crc32 } from 'node:zlib';
import { Snapshot, type SnapshotImage } from '../../core/snapshots/snapshot.js';
import { DataError } from '../../core/errors.js';
import { createShardBuffer } from '../../core/table/shard.js';
import type { Part, Source } from '../source.js';

const MAGIC = 'dchkd state\n';
/** Raise it when the description or the layout of a shard changes, and go on reading the earlier ones. */
const VERSION = 3;
const DRAFT = '.new';
/** No save stalls for this long. */
const ABANDONED_MS = 3_600_000;

export interface SavedSource<P = Part> {
  source: Source;
  accepted?: P;
  pending: readonly P[];
}

export interface SavedZone {
  zone: string;
  states: SavedSource[];
}

/** As JSON. Its keys, and those of its parts, belong to the format. */
interface Description {
  zone: string;
  slots: SavedSource<DescribedPart>[];
}

type DescribedPart = Omit<Part, 'snapshot'> & {
  reading: Omit<SnapshotImage, 'table'>;
  seed: number[];
  /** By their numbers in the file. */
  shards: number[];
};

function mapParts<A, B>(states: SavedSource<A>[], convert: (part: A) => B): SavedSource<B>[] {
  return states.map(({ source, accepted, pending }) => ({
    source,
    accepted: accepted && convert(accepted),
    pending: pending.map(convert),
  }));
}

/** Names may change meanwhile. */
export async function writeZone(path: string, saved: SavedZone): Promise<void> {
  const numbers = new Map<SharedArrayBuffer, number>();
  const numberOf = (shard: SharedArrayBuffer): number =>
    numbers.get(shard) ?? numbers.set(shard, numbers.size).size - 1;
  // The values and the counts are not copied: a shard may come to use a new one before it is written.
  const slots = mapParts(saved.states, ({ snapshot, ...part }): DescribedPart => {
    const { table, ...reading } = snapshot.image;
    return { ...part, reading, seed: [...table.seed], shards: table.shards.map(numberOf) };
  });
  const described: Description = { zone: saved.zone, slots };
  function* pieces(): Generator<Buffer> {
    yield Buffer.concat([Buffer.from(MAGIC), word(VERSION), word(numbers.size)]);
    for (const shard of numbers.keys()) yield Buffer.concat([word(shard.byteLength), octetsIn(shard)]);
    const json = Buffer.from(JSON.stringify({ endianness: endianness(), ...described }));
    yield Buffer.concat([word(json.length), json]);
  }
  await replaceFile(path, async (file) => {
    let sum = 0;
    for (const piece of pieces()) {
      sum = crc32(piece, sum);
      await file.writeFile(piece);
    }
    await file.writeFile(word(sum));
  });
}

/** A crash leaves the old file or the new, never a part of either. */
export async function replaceFile(path: string, write: (file: FileHandle) => Promise<void>): Promise<void> {
  // Two servers on the same files share a folder.
  const draft = `${path}.${randomBytes(6).toString('hex')}${DRAFT}`;
  try {
    await withFile(draft, 'w', async (file) => {
      await write(file);
      await file.sync();
    });
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}

/** Makes the renames in a folder durable. Windows cannot open a folder, and needs no such step. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform !== 'win32') await withFile(folder, 'r', (handle) => handle.sync());
}

/** Removes the draft that a crash has left, if this is one. */
export async function removeIfAbandoned(path: string): Promise<void> {
  if (path.endsWith(DRAFT) && Date.now() - (await stat(path)).mtimeMs > ABANDONED_MS) await rm(path);
}

export function readZone(path: string): Promise<SavedZone> {
  return readState(path, VERSION, async (reader) => {
    const shards: SharedArrayBuffer[] = [];
    for (let count = await reader.word(); count > 0; count--)
      shards.push(await reader.shared(await reader.word()));
    const { zone, slots } = await reader.json<Description>();
    const states = mapParts(slots, ({ seed, shards: numbers, reading, ...part }) => {
      const table = { seed: Int32Array.from(seed), shards: numbers.map((number) => shards[number]) };
      return { ...part, snapshot: new Snapshot({ ...reading, table }) };
    });
    return { zone, states };
  });
}

/** Reads a state of any version from front to back. */
export class StateReader {
  sum = 0;

  constructor(
    private readonly file: FileHandle,
    public left: number,
  ) {}

  octets(length: number): Promise<Buffer> {
    return this.read(length, (size) => Buffer.alloc(size));
  }

  async word(): Promise<number> {
    return (await this.octets(4)).readUint32BE();
  }

  async shared(length: number): Promise<SharedArrayBuffer> {
    return (await this.read(length, (size) => octetsIn(createShardBuffer(size)))).buffer;
  }

  async json<T>(): Promise<T> {
    const content = JSON.parse((await this.octets(await this.word())).toString()) as T & {
      endianness: string;
    };
    if (content.endianness === endianness()) return content;
    throw new DataError('it is damaged, or from a machine with another byte order');
  }

  /** `make` is called only for a length that the file has. */
  private async read<T extends Uint8Array>(length: number, make: (length: number) => T): Promise<T> {
    this.left -= length;
    if (!(length >= 0 && this.left >= 0)) throw new DataError('it is cut off or damaged');
    const piece = make(length);
    for (let at = 0; at < length;) {
      const { bytesRead } = await this.file.read(piece, at, length - at);
      if (bytesRead === 0) throw new DataError('it is cut off');
      at += bytesRead;
    }
    this.sum = crc32(piece, this.sum);
    return piece;
  }
}

/** Checks the prelude and the checksum around what `parse` reads. */
export function readState<T>(
  path: string,
  version: number,
  parse: (reader: StateReader) => Promise<T>,
): Promise<T> {
  return withFile(path, 'r', async (file) => {
    const reader = new StateReader(file, (await file.stat()).size);
    if (reader.left < MAGIC.length || (await reader.octets(MAGIC.length)).toString('latin1') !== MAGIC)
      throw new DataError('this is not a state of dchkd');
    const found = await reader.word();
    if (found !== version)
      throw new DataError(`it is in version ${found}, where version ${version} is expected`);
    const content = await parse(reader);
    const expected = reader.sum;
    if ((await reader.word()) !== expected || reader.left > 0)
      throw new DataError('it is damaged: its checksum is wrong');
    return content;
  });
}

function octetsIn(buffer: SharedArrayBuffer): Uint8Array<SharedArrayBuffer> {
  return new Uint8Array(buffer, 0, buffer.byteLength);
}

function word(value: number): Buffer {
  const octets = Buffer.alloc(4);
  octets.writeUint32BE(value);
  return octets;
}

export async function withFile<T>(
  path: string,
  flags: string,
  work: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const file = await open(path, flags, 0o600);
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}
