import { workOnThread } from '../../core/threads.js';
import { transferWhole } from './axfr.js';

workOnThread(transferWhole);
