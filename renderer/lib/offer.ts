/** What a scan is taken to show, which decides the regularizer that is offered for it. */
import type { Preview, Subject } from '../../main/protocol.js';

export interface Offer {
  readonly subject: Subject;
  /** A clause that follows "because". */
  readonly reason: string;
}

/** `given` is the user's word, which overrules the file's. */
export function offerFor(
  { subject, sinogram }: Pick<Preview, 'subject' | 'sinogram'>,
  isSimulated: boolean,
  given?: Subject,
): Offer {
  if (given) return { subject: given, reason: `you say that this shows ${given}` };
  if (subject === 'patients')
    return { subject, reason: isSimulated ? 'these are medical images' : 'this scan comes from a medical scanner' };
  return { subject: sinogram ? 'materials' : 'photographs', reason: 'nothing says that this is a patient' };
}
