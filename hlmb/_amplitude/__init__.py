"""What the functions of echoes share: decibels, argument checks and the process that an SNR follows."""
