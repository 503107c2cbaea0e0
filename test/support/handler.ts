import { Checker } from '../../src/core/checker.js';
import { DchkRegistry } from '../../src/protocol/dchk/registry.js';
import { IrisService } from '../../src/protocol/iris/service.js';
import { answerGenerally } from '../../src/listeners/udp/general.js';
import { DEFERRED, PacketHandler } from '../../src/listeners/udp/handler.js';
import { PacketCodec } from '../../src/protocol/lwz/codec.js';
import { REPLIES } from '../../src/protocol/lwz/memory.js';
import { COUNTER, createCounters } from '../../src/core/counters.js';
import { sample, SAMPLE } from './files.js';
import { startLoader } from './load.js';

export const quiet = { onWarning() {}, onProgress() {} };

/** The packet handler with no socket, on the sample. `general` makes it leave every request to the parser. */
export async function bareHandler(general = false) {
  const { dataset } = await startLoader({
    ...SAMPLE,
    premium: [sample('premium.csv')],
    policies: {
      test: { minLength: 2, maxLength: 20, idn: false },
      example: {
        idnTables: [sample('latin.xml')],
        blockVariants: true,
        reservedPatterns: ['^[0-9]+$', '^ä.$'],
      },
    },
  });
  const codec = new PacketCodec();
  const memory = codec.bytes;
  const counters = createCounters();
  const options = {
    dialect: 'auto',
    registryTypes: ['dchk1'],
    details: false,
    cacheBytes: 1e6,
  };
  const clock = new Float64Array(3);
  const handler = new PacketHandler(codec, clock, counters, options);
  handler.answers.patch(dataset.image);
  if (general) handler.scanner.scan = () => 0;
  const identity = { authorities: () => ['example'], operator: () => ({}), stored: async () => undefined };
  const service = new IrisService([new DchkRegistry(new Checker({ dataset }, createCounters()))], identity);

  return {
    scanned: () => counters[COUNTER.decoded.scanner],
    async handle(packet) {
      clock.fill(clock[0] + 1000);
      memory.set(packet);
      const request = handler.read(0, packet.length);
      handler.prefetch();
      let length = handler.answer(request, REPLIES, false);
      if (length === DEFERRED) {
        const slow = handler.slowRequest(request);
        length = handler.complete(slow.terms, await answerGenerally(slow, { service, dataset }), REPLIES);
      }
      return Buffer.from(memory.subarray(REPLIES, REPLIES + length));
    },
  };
}
