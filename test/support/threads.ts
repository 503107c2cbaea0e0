// Loading a thread's modules takes longer than most tests. So the product's threads run, one after another, in
// threads that are kept. A server from `spawnServer` starts and ends its own.

import { EventEmitter } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { clearTimeout, setTimeout } from 'node:timers';
import threads from 'node:worker_threads';

const { Worker, MessageChannel, receiveMessageOnPort, SHARE_ENV } = threads;
const HOST = new URL('./thread-host.js', import.meta.url);
/** Node never frees a module, so a thread that does not merely take tasks leaves its buffers behind each time. */
const MAX_USES = 25;
/** A thread that still has something open this long after its last task is really terminated. */
const GRACE_MS = 200;

/** The idle hosts of each entry module. */
const idle = new Map();

class ReusedWorker extends EventEmitter {
  constructor(entry, options = {}) {
    super();
    // A test's own script.
    if (!(entry instanceof URL)) return new Worker(entry, options);
    if (!idle.has(entry.href)) idle.set(entry.href, []);
    this.pool = idle.get(entry.href);
    this.host = this.pool.pop() ?? {
      worker: new Worker(HOST, { ...options, workerData: undefined, env: SHARE_ENV }),
      uses: 0,
    };
    this.exited = new Promise((resolve) => this.once('exit', resolve));
    const { port1, port2 } = new MessageChannel();
    this.port = port1.on('message', (message) => this.receive(message));
    const { worker } = this.host;
    worker.on('error', (error) => this.emit('error', error));
    worker.on('exit', (code) => this.end(code));
    worker.on('message', () => this.release());
    this.host.uses++;
    // Only the entry module is run again, so it must not be a bundle.
    const url = `${entry.href.replace(/(.*)\/dist\//, '$1/build/')}?use=${this.host.uses}`;
    worker.postMessage({ url, workerData: options.workerData, port: port2 }, [port2]);
  }

  postMessage(message, transfers?) {
    this.isBetweenTasks = false;
    this.port.postMessage(message, transfers);
  }

  terminate() {
    if (!this.host) return this.exited;
    const { worker } = this.host;
    if (this.isBetweenTasks) {
      this.port.close();
      this.deadline ??= setTimeout(() => this.kill(worker), GRACE_MS);
    } else {
      this.kill(worker);
    }
    return this.exited;
  }

  ref() {}

  unref() {}

  private kill(worker) {
    worker.removeAllListeners('message');
    worker.terminate();
  }

  private receive(message) {
    this.isBetweenTasks = ['done', 'failed'].includes(message?.type);
    this.emit('message', message);
  }

  private release() {
    const { host } = this;
    for (const event of ['error', 'exit', 'message']) host.worker.removeAllListeners(event);
    if (this.isBetweenTasks || host.uses < MAX_USES) this.pool.push(host);
    else host.worker.terminate();
    this.end(0);
  }

  private end(code) {
    this.host = undefined;
    clearTimeout(this.deadline);
    for (let left = receiveMessageOnPort(this.port); left; left = receiveMessageOnPort(this.port))
      this.receive(left.message);
    this.port.close();
    this.emit('exit', code);
  }
}

export function reuseThreads() {
  threads.Worker = ReusedWorker;
  syncBuiltinESMExports();
}
