/**
 * Tells a camera's answers to resend requests from first copies that are merely late. Some cameras
 * mark each resent packet in its header and others never do; one marked packet shows which kind
 * this one is.
 */
export class ResendMarking {
  cameraMarksResends = false;

  notePacket(marked: boolean): void {
    if (marked) this.cameraMarksResends = true;
  }

  /** From a camera that marks nothing, any packet that was requested is taken for the answer. */
  isAnswer(marked: boolean, requested: boolean): boolean {
    return marked || requested && !this.cameraMarksResends;
  }
}
