// The thread that reads the history and, without one, the log files.
import { answerCalls } from '../../../os/thread';
import { PastReader } from './reader';

answerCalls(new PastReader());
