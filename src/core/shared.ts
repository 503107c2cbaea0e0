import { randomUUID } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';

/** A large value that costs nothing to send. Each thread unpacks it once, however many zones name it. */
export interface Shared<T> {
  id: string;
  octets: Uint8Array;
  /** Never set: it carries the type. */
  value?: T;
}

const unpacked = new Map<string, WeakRef<object>>();

export function share<T extends object>(value: T): Shared<T> {
  const serialized = serialize(value);
  const octets = new Uint8Array(new SharedArrayBuffer(serialized.length));
  octets.set(serialized);
  return { id: randomUUID(), octets };
}

export function unshare<T extends object>({ id, octets }: Shared<T>): T {
  let value = unpacked.get(id)?.deref();
  if (!value) {
    value = deserialize(Buffer.from(octets)) as object;
    unpacked.set(id, new WeakRef(value));
  }
  return value as T;
}
