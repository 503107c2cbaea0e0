import { readFile } from './load.js';
import { workOnThread } from '../thread.js';

workOnThread(readFile);
