/** A utility process starts from CommonJS. From here on it runs the very modules that the command line runs. */
void import('../host/engine-process.js');
