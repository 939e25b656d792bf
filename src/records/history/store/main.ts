// The thread that writes the history.
import { answerCalls } from '../../../os/thread';
import { Writer } from './writer';

answerCalls(new Writer());
