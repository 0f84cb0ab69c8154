import { ScratchRoom } from '../../formats/columns/room.js';

/** A thread's memory for the task that it is running. Each task that uses it starts by clearing it. */
export const scratchRoom = new ScratchRoom();

/** The same for groups, which a task makes from rows that lie in the other. */
export const groupScratch = new ScratchRoom();
