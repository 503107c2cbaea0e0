import { expect, test } from 'vitest';
import { AbortError, ConfigError, DataError, FileChanged, StoreError } from '../../src/core/errors.js';
import { Threads } from '../../src/core/threads.js';

const WORKER = new URL('./threads-worker.js', import.meta.url);
/** More than there are threads, so that some wait. */
const MANY = 6;

function setUp(onWarning = () => undefined) {
  const heard = [];
  const stop = new AbortController();
  const warn = (message) => {
    heard.push(message);
    onWarning();
  };
  const onProgress = (path, share) => heard.push([path, share]);
  return { heard, stop, threads: new Threads(WORKER, { stopping: stop.signal, log: { warn }, onProgress }) };
}

const runMany = (threads, task) => Array.from({ length: MANY }, () => threads.run(task));

test('warnings and progress arrive before the result', async () => {
  const { threads, heard } = setUp();
  await threads.run({});
  expect(heard).toEqual(['begun', ['a.zone', 0.5], ['a.zone', 1]]);
});

test('tasks that wait share a few threads', async () => {
  const threadIds = await Promise.all(runMany(setUp().threads, {}));
  expect(new Set(threadIds).size).toBeLessThan(MANY);
});

test.each([ConfigError, DataError, FileChanged, StoreError])('a $name keeps its class', async (kind) => {
  const error = await setUp()
    .threads.run({ fail: kind.name })
    .catch((caught) => caught);
  expect(error.constructor).toBe(kind);
  expect(error.message).toBe('it failed');
});

test.each([
  ['crashes', { crash: true }, 'a bug'],
  ['ends', { exit: true }, 'the load was stopped'],
])('a thread that %s fails its own task alone', async (_, task, message) => {
  const { threads } = setUp();
  const outcomes = await Promise.allSettled([...runMany(threads, task), threads.run({})]);
  expect(outcomes.map(({ reason }) => reason?.message)).toEqual([...Array(MANY).fill(message), undefined]);
});

test('a stop ends busy threads, and refuses the tasks that wait or come later', async () => {
  const { threads, stop } = setUp(() => stop.abort());
  const outcomes = await Promise.allSettled(runMany(threads, { spin: true }));
  for (const { reason } of outcomes) expect(reason).toBeInstanceOf(AbortError);
  await expect(threads.run({})).rejects.toThrow(AbortError);
});
