import { readFile } from './load.js';
import { workOnThread } from '../../core/threads.js';

workOnThread(readFile);
