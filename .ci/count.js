// Prints the last line of a CI run. A step that fails without a failed test still counts as a failure.
import { existsSync, readFileSync } from 'node:fs';

const [vitestReport, pytestReport, failedSteps] = process.argv.slice(2);
const read = (report) => (existsSync(report) ? readFileSync(report, 'utf8') : '');

const { numPassedTests = 0, numFailedTests = 0 } = JSON.parse(read(vitestReport) || '{}');
const [tests, failures, errors, skipped] = ['tests', 'failures', 'errors', 'skipped'].map((name) =>
  Number(new RegExp(`<testsuite [^>]*\\b${name}="(\\d+)"`).exec(read(pytestReport))?.[1] ?? 0),
);
const failed = Math.max(numFailedTests + failures + errors, Number(failedSteps));
console.log(`${numPassedTests + tests - failures - errors - skipped} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
