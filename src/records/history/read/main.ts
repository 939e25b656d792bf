// The thread that reads the history and, without one, the log files.
import { describeSystemError } from '../../../config/diagnostic';
import { answerCalls } from '../../../os/thread';
import { PastReader } from './past-reader';

answerCalls(new PastReader(), describeSystemError);
