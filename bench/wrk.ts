import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { LOOPBACK, writeScratch } from './lab.js';
import { Timed } from './subject.js';

const DRAIN_MS = 250;

/** Has wrk make a request of each text in turn. `format` is the arguments of `wrk.format`, in Lua. */
export function wrkScript(name: string, texts: string[], format: string): Promise<string> {
  return writeScratch(name, [
    `local texts = {[[${texts.join(']],[[')}]]}
local requests, at = {}, 0
function init() for n, text in ipairs(texts) do requests[n] = wrk.format(${format}) end end
function request() at = at % #requests + 1 return requests[at] end`,
  ]);
}

export function wrk(port: number, script: string, namesEach = 1): Timed {
  return new Timed(async () => {
    const { stdout } = await promisify(execFile)('wrk', [
      '-t1',
      '-c64',
      '-d1s',
      '-s',
      script,
      `http://${LOOPBACK}:${port}`,
    ]);
    // A slow server still has 64 requests to answer, on the core that the next one needs.
    await sleep(DRAIN_MS);
    if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(stdout);
    return namesEach * Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
  });
}
