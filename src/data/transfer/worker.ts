import { workOnThread } from '../thread.js';
import { transferWhole } from './axfr.js';

await workOnThread(transferWhole);
