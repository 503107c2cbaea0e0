// Loaded into every thread of a server under test. It relays the benchmark's commands to the UDP threads.

import { monitorEventLoopDelay } from 'node:perf_hooks';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { BroadcastChannel, isMainThread, workerData } from 'node:worker_threads';

export type Command = 'begin' | 'end' | 'crash' | 'hold';

export interface Probed {
  bytes: number;
  collections: number;
  /** For `hold`: the longest turn of the main thread since it was last asked. */
  holdMs: number;
}

const channel = new BroadcastChannel('dchkd-probe');
channel.unref();

if (isMainThread) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  process.on('message', (command) => {
    if (command !== 'hold') return channel.postMessage(command);
    process.send?.({ holdMs: delays.max / 1e6 });
    delays.reset();
    delays.enable();
  });
  process.channel?.unref();
  channel.onmessage = (event) => process.send?.((event as { data: object }).data);
} else if ('socket' in Object(workerData)) {
  const profiler = new GCProfiler();
  let before = 0;
  channel.onmessage = (event) => {
    const command = (event as { data: Command }).data;
    const used = getHeapStatistics().used_heap_size;
    if (command === 'crash') throw new Error('crashed on purpose');
    if (command === 'begin') {
      before = used;
      profiler.start();
      channel.postMessage({});
    } else if (command === 'end') {
      const { statistics } = profiler.stop();
      const freed = statistics.map(
        ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize,
      );
      channel.postMessage({
        bytes: freed.reduce((sum, bytes) => sum + bytes, used - before),
        collections: statistics.length,
      });
    }
  };
}
