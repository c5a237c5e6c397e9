"""What a surface is: architectures, channels, tuned surfaces, designs and their bounds."""
