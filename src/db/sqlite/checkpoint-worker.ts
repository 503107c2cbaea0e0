import { workerData } from 'node:worker_threads';
import { checkpoint, loadDriver } from './connection.js';

const connection = (await loadDriver())(workerData as string, false);
try {
  checkpoint(connection, 'PASSIVE');
} finally {
  connection.close();
}
