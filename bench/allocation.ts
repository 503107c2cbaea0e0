import type { Dchkd } from './dchkd.js';
import { figure } from './statistics.js';
import { OUTSTANDING, type Subject } from './subject.js';

const ALLOCATION_QUERIES = 10_000_000;

export const ALLOCATION_HEAD = ['Allocation on the UDP thread', 'Names', 'Bytes a name', 'Collections'];

export async function allocationRow(server: Dchkd, subject: Subject, label: string): Promise<string[]> {
  await subject.run({ durationMs: 5000, outstanding: OUTSTANDING });
  await server.probe('begin');
  let queries = 0;
  while (queries < ALLOCATION_QUERIES) {
    const { registered, available } = (await subject.run()).results;
    queries += registered + available;
  }
  const { bytes, collections } = await server.probe('end');
  return [label, figure(queries), (bytes / queries).toFixed(3), String(collections)];
}
