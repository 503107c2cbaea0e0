import { workOnThread } from '../thread.js';
import { transferWhole } from './axfr.js';

workOnThread(transferWhole);
