// The last good index on disk: a prelude, a header in JSON, the shards as they are in memory, and a CRC-32 of all that.

import { mkdir, open, readdir, rename, rm, type FileHandle } from 'node:fs/promises';
import { endianness } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Claims, type ClaimsImage } from '../core/claims/claims.js';
import { codeOf, DataError, messageOf } from '../core/errors.js';
import { runSteps } from '../core/steps.js';
import type { TableImage } from '../core/table/name-table.js';
import { createShardBuffer } from '../core/table/shard.js';
import type { Coverage, Snapshot, SourceInfo } from './feed.js';

const MAGIC = 'dchkd state\n';
/** Raise it when the header or the layout of a shard changes. */
const VERSION = 2;
const PRELUDE = MAGIC.length + 8;

interface TableHeader {
  seed: number[];
  /** Of the suffixes, and then of each shard. */
  lengths: number[];
}

interface Header<Notes> {
  endianness: string;
  tables: [names: TableHeader, labels: TableHeader];
  sets: ClaimsImage['sets'];
  counts: (number | null)[];
  zones: [string, Coverage][];
  sources: [string, SourceInfo][];
  updatedAt: number;
  notes: Notes;
}

/** A snapshot, with whatever its feed wants to remember. */
export type State<Notes> = Snapshot & { notes: Notes };

/** Each feed has a file of its own. */
function fileOf(feed: string): string {
  return feed === 'files' ? 'names.state' : `feed-${feed}.state`;
}

/** A crash leaves the old state or the new, never a part of either. */
export async function writeState<Notes>(
  folder: string,
  feed: string,
  { claims, zones, sources, updatedAt, notes }: State<Notes>,
): Promise<void> {
  const { names, labels, sets, counts } = claims.image;
  const describe = ({ seed, suffixes, shards }: TableImage): TableHeader => ({
    seed: [...seed],
    lengths: [suffixes, ...shards].map(({ byteLength }) => byteLength),
  });
  const header: Header<Notes> = {
    endianness: endianness(),
    tables: [describe(names), describe(labels)],
    sets,
    counts,
    zones: [...zones],
    sources: [...(sources ?? [])],
    updatedAt,
    notes,
  };
  const json = Buffer.from(JSON.stringify(header));
  const prelude = Buffer.concat([Buffer.from(MAGIC), word(VERSION), word(json.length)]);
  function* pieces(): Generator<Uint8Array> {
    let sum = 0;
    const buffers = [names, labels].flatMap(({ suffixes, shards }) => [suffixes, ...shards]);
    for (const piece of [prelude, json, ...buffers.map(octetsIn)]) {
      sum = crc32(piece, sum);
      yield piece;
    }
    yield word(sum);
  }

  const file = fileOf(feed);
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder))
    if (name.startsWith(`${file}.`) && name.endsWith('.new')) await rm(join(folder, name), { force: true });
  const draft = join(folder, `${file}.${process.pid}.new`);
  try {
    await withFile(draft, 'wx', async (handle) => {
      for (const piece of pieces()) await handle.writeFile(piece);
      await handle.sync();
    });
    await rename(draft, join(folder, file));
  } finally {
    await rm(draft, { force: true });
  }
  // Windows cannot open a folder, and needs no such step.
  if (process.platform !== 'win32') await withFile(folder, 'r', (handle) => handle.sync());
}

/** Undefined if there is none. One that cannot be used is a DataError that says why. */
export async function readState<Notes>(folder: string, feed: string): Promise<State<Notes> | undefined> {
  const path = join(folder, fileOf(feed));
  try {
    const state = await withFile(path, 'r', (file) => parse<Notes>(file));
    return { ...state, claims: await claimsOf(feed, state.claims) };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    const known = error instanceof DataError || codeOf(error) !== '';
    throw new DataError(`${path}: ${known ? messageOf(error) : 'it is damaged'}`);
  }
}

/** The index is saved as it is served, with the claims of the other feeds. Those may be gone by now. */
async function claimsOf(feed: string, all: Claims): Promise<Claims> {
  if (all.count((claim) => claim.feed !== feed) === 0) return all;
  const own = Claims.create();
  await runSteps(
    own.adopt(
      all,
      () => 0,
      (claims) => claims.filter((claim) => claim.feed === feed),
    ),
  );
  return own;
}

async function parse<Notes>(file: FileHandle): Promise<State<Notes>> {
  let left = (await file.stat()).size;
  let sum = 0;
  /** `make` is called only for a length that the file has. */
  async function read<T extends Uint8Array>(length: number, make: (length: number) => T): Promise<T> {
    if (!(length >= 0 && (left -= length) >= 0)) throw new DataError('it is cut off or damaged');
    const piece = make(length);
    for (let at = 0; at < length;) {
      const { bytesRead } = await file.read(piece, at, length - at);
      if (bytesRead === 0) throw new DataError('it is cut off');
      at += bytesRead;
    }
    sum = crc32(piece, sum);
    return piece;
  }
  const small = (length: number): Promise<Buffer> => read(length, (size) => Buffer.alloc(size));

  const prelude = await small(Math.min(left, PRELUDE));
  if (prelude.toString('latin1', 0, MAGIC.length) !== MAGIC || prelude.length < PRELUDE)
    throw new DataError('this is not a state of dchkd');
  const version = prelude.readUint32BE(MAGIC.length);
  if (version !== VERSION)
    throw new DataError(`it is in version ${version}, and this dchkd reads version ${VERSION}`);
  const header = JSON.parse(
    (await small(prelude.readUint32BE(MAGIC.length + 4))).toString(),
  ) as Header<Notes>;
  if (header.endianness !== endianness())
    throw new DataError('it is damaged, or from a machine with another byte order');

  const tables: TableImage[] = [];
  for (const { seed, lengths } of header.tables) {
    const buffers = [];
    for (const length of lengths)
      buffers.push((await read(length, (size) => octetsIn(createShardBuffer(size)))).buffer);
    tables.push({ seed: Int32Array.from(seed), suffixes: buffers[0], shards: buffers.slice(1) });
  }
  const expected = sum;
  if ((await small(4)).readUint32BE() !== expected || left > 0)
    throw new DataError('it is damaged: its checksum is wrong');
  const { sets, counts, zones, sources, updatedAt, notes } = header;
  const claims = Claims.from({
    names: tables[0],
    labels: tables[1],
    sets,
    counts: counts.map((count) => count ?? 0),
  });
  return { claims, zones: new Map(zones), sources: new Map(sources), updatedAt, notes };
}

function octetsIn(buffer: SharedArrayBuffer): Uint8Array<SharedArrayBuffer> {
  return new Uint8Array(buffer, 0, buffer.byteLength);
}

function word(value: number): Buffer {
  const octets = Buffer.alloc(4);
  octets.writeUint32BE(value);
  return octets;
}

async function withFile<T>(path: string, flags: string, work: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}
