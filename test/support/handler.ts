import { Checker } from '../../src/dchk/checker.js';
import { Dataset } from '../../src/dchk/dataset.js';
import { DchkRegistry } from '../../src/dchk/registry.js';
import { IrisService } from '../../src/iris/service.js';
import { answerGenerally } from '../../src/lwz/general.js';
import { DEFERRED, PacketHandler } from '../../src/lwz/handler.js';
import { createPacketMemory, REPLIES } from '../../src/lwz/memory.js';
import { COUNTER, createCounters } from '../../src/metrics/counters.js';
import { loadFiles } from '../../src/sources/load.js';
import { SAMPLE } from './files.js';

export const quiet = { onWarning() {}, onProgress() {} };

/** The packet handler with no socket, on the sample. `general` makes it leave every request to the parser. */
export async function bareHandler(general = false) {
  const { contents } = await loadFiles({ ...SAMPLE, zones: [], skipInvalid: false }, quiet);
  const dataset = Dataset.from(
    { ...contents, updatedAt: 0 },
    { policies: { test: { minLength: 2, maxLength: 20, idn: false } }, aliases: [] },
  );
  dataset.trustUntil(Infinity);
  const memory = createPacketMemory();
  const counters = createCounters();
  const options = {
    dialect: 'auto',
    registryTypes: ['dchk1'],
    details: false,
    forwards: false,
    cacheBytes: 1e6,
  };
  const clock = new Float64Array(1);
  const handler = new PacketHandler(memory, clock, counters, options);
  handler.answers.use(dataset);
  if (general) handler.scanner.scan = () => false;
  const identity = { authorities: () => ['example'], operator: () => ({}), stored: async () => undefined };
  const service = new IrisService([new DchkRegistry(new Checker({ dataset }, createCounters()))], identity);

  return {
    scanned: () => counters[COUNTER.decoded.scanner],
    async handle(packet) {
      clock[0] += 1000;
      memory.set(packet);
      handler.foresee(0, packet.length);
      handler.answers.warm();
      let length = handler.handle(0, packet.length, REPLIES, false);
      if (length === DEFERRED) {
        const slow = handler.slowRequest();
        length = handler.complete(
          slow.terms,
          await answerGenerally(slow, { service, dataset, forwards: false }),
          REPLIES,
        );
      }
      return Buffer.from(memory.subarray(REPLIES, REPLIES + length));
    },
  };
}
