// The thread that writes the history.
import { describeSystemError } from '../../../config/diagnostic';
import { answerCalls } from '../../../os/thread';
import { Writer } from './writer';

answerCalls(new Writer(), describeSystemError);
