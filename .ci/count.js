// Prints the last line of a CI run. A step that fails without a failed test still counts as a failure.
import { readFileSync } from 'node:fs';

const [report, failedSteps] = process.argv.slice(2);
const { numPassedTests = 0, numFailedTests = 0 } = JSON.parse(readFileSync(report, 'utf8') || '{}');
const failed = Math.max(numFailedTests, Number(failedSteps));
console.log(`${numPassedTests} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
